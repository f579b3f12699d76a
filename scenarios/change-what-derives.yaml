about: Changing what a derived resource derives from takes manage, and edit on what is added.
manifest:
  - cast/harbour.yaml
  - ontologies:
      - {id: old, require_project: false, legacy_model: datasource_derived}
    projects:
      - {id: registry, roles: {viewer: [user:oda], editor: [user:kim, user:eli]}}
    datasources:
      - {id: fleet, parent: project:quay}
      - {id: hulls, parent: project:registry}
    object_types:
      - {id: Tug, ontology: old, datasources: [fleet]}
steps:
  - {apply: &both {object_types: {id: Tug, datasources: [fleet, hulls]}}, as: eli, refused: PERMISSION_DENIED}
  - {apply: *both, as: oda, refused: PERMISSION_DENIED}
  - {apply: *both, as: kim}
  - {who: object_type:Tug, expect: {view: [eli, kim, oda], edit: [eli, kim]}}

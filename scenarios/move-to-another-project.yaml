about: Moving away or migrating takes manage, discover on every file beneath, and edit on the destination.
manifest:
  - cast/harbour.yaml
  - ontologies:
      - {id: old, require_project: false, projects_enabled: true}
    projects:
      - {id: dock, roles: {editor: [user:oda, user:eli, user:kim], viewer: [user:vera]}}
    folders:
      - {id: shed, parent: project:quay}
    datasources:
      - {id: contraband, parent: folder:shed, markings: [CARGO]}
    object_types:
      - {id: Tug, ontology: old, roles: {owner: [user:oda, user:vera], editor: [user:eli]}}
steps:
  - {apply: &away {folders: {id: shed, parent: project:dock}}, as: eli, refused: PERMISSION_DENIED}
  - {apply: *away, as: oda, refused: PERMISSION_DENIED, conceals: contraband}
  - {apply: *away, as: kim}
  - {who: folder:shed, expect: {discover: [eli, kim, oda, vera], manage: []}}
  - {migrate: object_type:Tug, to: project:dock, as: eli, refused: PERMISSION_DENIED}
  - {migrate: object_type:Tug, to: project:dock, as: vera, refused: PERMISSION_DENIED}
  - {migrate: object_type:Tug, to: project:dock, as: oda}

about: A resource is installed under the model that it was packaged with, and an upgrade may migrate it.
manifest:
  - cast/harbour.yaml
  - ontologies:
      - {id: old, require_project: false, projects_enabled: true}
      - {id: first, default: true}
    projects:
      - {id: watch, roles: {editor: [user:oda, user:eli]}, classification: [MID]}
    stores:
      - {id: depot, parent: project:quay}
    object_types:
      - {id: Tug, ontology: old}
steps:
  - {publish: tugs, store: depot, resources: object_type:Tug}
  - {<<: &install {install: tugs, name: west, into: project:watch, ontology: port}, as: eli, refused: PERMISSION_DENIED}
  - {<<: *install, as: oda}
  - {get: object_type:west/Tug, expect: {model: ontology_roles, parent: null, classification: []}}
  - {migrate: object_type:Tug, to: project:quay}
  - {publish: tugs, store: depot, resources: object_type:Tug}
  - {<<: *install, name: east, ontology: first, refused: DEFAULT_ONTOLOGY}
  - {upgrade: west, as: oda}
  - {get: object_type:west/Tug, expect: {model: project, parent: project:watch, classification: MID}}
  - {who: object_type:west/Tug, expect: {edit: [eli, oda], manage: []}}

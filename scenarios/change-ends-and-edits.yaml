about: Setting a link's ends or an action's edits takes edit on each old and each new target.
manifest:
  - cast/harbour.yaml
  - projects:
      - {id: dock, roles: {editor: [user:oda], viewer: [user:eli]}}
    object_types:
      - {id: Tug, ontology: port, parent: project:quay}
      - {id: Crane, ontology: port, parent: project:dock}
    link_types:
      - {id: near, ontology: port, parent: project:quay, ends: [Tug, Tug]}
    action_types:
      - {id: paint, ontology: port, parent: project:quay, edits: [object_type:Tug]}
steps:
  - {apply: &ends {link_types: {id: near, ends: [Tug, Crane]}}, as: eli, refused: PERMISSION_DENIED}
  - {apply: &edits {action_types: {id: paint, edits: object_type:Crane}}, as: eli, refused: PERMISSION_DENIED}
  - {apply: [*ends, *edits], as: oda}
  - {apply: {link_types: {id: near, ends: [Tug, Tug]}}, as: eli, refused: PERMISSION_DENIED}
  - {apply: {action_types: {id: paint, edits: []}}, as: eli, refused: PERMISSION_DENIED}

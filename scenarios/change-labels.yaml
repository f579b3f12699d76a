about: Names, descriptions, contacts, tags and submitters take edit, and restating them takes only view.
manifest:
  - cast/harbour.yaml
  - action_types:
      - {id: hail, ontology: port, parent: project:quay, name: Hail}
steps:
  - {apply: {action_types: {id: hail, name: Shout}}, as: vera, refused: PERMISSION_DENIED}
  - {apply: {action_types: {id: hail, description: Loudly}}, as: vera, refused: PERMISSION_DENIED}
  - {apply: {action_types: {id: hail, contacts: desk}}, as: vera, refused: PERMISSION_DENIED}
  - {apply: {action_types: {id: hail, tags: radio}}, as: vera, refused: PERMISSION_DENIED}
  - {apply: {action_types: {id: hail, submitters: user:vera}}, as: vera, refused: PERMISSION_DENIED}
  - {apply: &all {action_types: {id: hail, name: Shout, description: Loudly, contacts: desk, tags: radio, submitters: user:vera}}, as: eli}
  - {apply: *all, as: vera}
  - {apply: *all, as: dan, refused: PERMISSION_DENIED}
  - {who: action_type:hail, expect: {run: [vera]}}

about: An action's submitters are everyone unless stated, and an empty list is nobody.
manifest:
  - cast/harbour.yaml
  - groups:
      - {id: lookouts, members: [user:vera, user:noa]}
    action_types:
      - {id: hail, ontology: port, parent: project:quay}
steps:
  - {who: action_type:hail, expect: {run: [eli, kim, oda, vera]}}
  - apply: {action_types: {id: hail, submitters: [group:lookouts]}}
  - apply: {action_types: {id: hail, name: Hail a ship}}
  - {who: action_type:hail, expect: {run: [vera]}}
  - apply: {action_types: {id: hail, submitters: []}}
  - {who: action_type:hail, expect: {run: []}}

about: Editing or running an action takes the same on everything that it edits.
manifest:
  - cast/harbour.yaml
  - datasources:
      - {id: fleet, parent: project:quay}
      - {id: rota, parent: project:quay, classification: [HIGH]}
    object_types:
      - {id: Tug, ontology: port, parent: project:quay, datasources: [fleet]}
      - {id: Hand, ontology: port, parent: project:quay, datasources: [fleet], markings: [CARGO]}
    link_types:
      - {id: tows, ontology: port, parent: project:quay, ends: [Tug, Tug], datasources: [rota]}
    action_types:
      - {id: paint, ontology: port, parent: project:quay, edits: [object_type:Tug], roles: {editor: [user:vera]}}
      - {id: hire, ontology: port, parent: project:quay, edits: [object_type:Tug, object_type:Hand]}
      - {id: hitch, ontology: port, parent: project:quay, edits: [link_type:tows]}
steps:
  - {who: action_type:paint, expect: {edit: [eli, kim, oda], run: [eli, kim, oda, vera]}}
  - {who: action_type:hire, expect: {edit: [kim], run: [kim], view: [eli, kim, oda, vera]}}
  - {who: action_type:hitch, expect: {edit: [eli, kim, oda], run: [kim, oda]}}

about: Ends and edits are in the resource's own ontology, which never changes.
manifest:
  - cast/harbour.yaml
  - ontologies:
      - {id: inland}
    object_types:
      - {id: Tug, ontology: port, parent: project:quay}
      - {id: Lorry, ontology: inland, parent: project:quay}
steps:
  - {apply: {link_types: {id: meets, ontology: port, parent: project:quay, ends: [Tug, Lorry]}}, refused: INVALID}
  - {apply: {action_types: {id: park, ontology: port, parent: project:quay, edits: object_type:Lorry}}, refused: INVALID}
  - {apply: {object_types: {id: Tug, ontology: inland}}, refused: INVALID}
  - apply: {action_types: {id: park, ontology: inland, parent: project:quay, edits: object_type:Lorry}}

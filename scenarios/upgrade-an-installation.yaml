about: An upgrade replaces definitions, keeps local protection and places, and touches only its own.
manifest:
  - cast/harbour.yaml
  - folders:
      - {id: shed, parent: project:quay}
    stores:
      - {id: depot, parent: project:quay}
    object_types:
      - {id: Tug, ontology: port, parent: project:quay, description: first}
      - {id: Raft, ontology: port, parent: project:quay}
      - {id: Barge, ontology: port, parent: project:quay}
      - {id: west/Barge, ontology: port, parent: project:quay}
steps:
  - {publish: boats, store: depot, resources: [object_type:Tug, object_type:Raft]}
  - {install: boats, name: west, into: project:quay, ontology: port}
  - apply:
      object_types:
        - {id: Tug, description: second}
        - {id: west/Tug, description: ours, parent: folder:shed, markings: CREW, classification: MID, roles: {owner: user:eli}}
  - {publish: boats, store: depot, resources: [object_type:Tug, object_type:Barge]}
  - {upgrade: west, refused: ID_TAKEN}
  - delete: object_type:west/Barge
  # Deleting the type that is gone takes manage.
  - {upgrade: west, as: eli, refused: PERMISSION_DENIED}
  - {upgrade: west, as: oda}
  - get: object_type:west/Tug
    expect: {description: second, parent: folder:shed, markings: CREW, classification: MID, roles: {owner: user:eli}}
  - {list: object_type, user: oda, expect: {view: [Barge, Raft, Tug, west/Barge, west/Tug]}}

about: Publishing takes edit on the store, view on each resource and discover on each input, and may shed.
manifest:
  - cast/harbour.yaml
  - projects:
      - {id: dock, roles: {discoverer: [user:eli]}}
    stores:
      - {id: depot, parent: project:quay}
      - {id: safe, parent: project:quay, markings: [CREW]}
    datasources:
      - {id: contraband, parent: project:quay, markings: [CARGO]}
    object_types:
      - {id: Hand, ontology: port, parent: project:quay, markings: [CREW]}
      - {id: Crate, ontology: port, parent: project:quay, datasources: [contraband]}
      - {id: Tug, ontology: port, parent: project:quay}
      - {id: Crane, ontology: port, parent: project:dock}
steps:
  - {publish: tugs, store: depot, resources: object_type:Tug, as: vera, refused: PERMISSION_DENIED}
  - {publish: cranes, store: depot, resources: object_type:Crane, as: eli, refused: PERMISSION_DENIED}
  - {publish: crates, store: depot, resources: object_type:Crate, as: eli, refused: PERMISSION_DENIED, conceals: contraband}
  - {publish: hands, store: depot, resources: object_type:Hand, as: eli, refused: DECLASSIFY_REQUIRED, mentions: CREW}
  - {publish: hands, store: safe, resources: object_type:Hand, as: eli}
  - {publish: open-hands, store: depot, resources: object_type:Hand, as: kim}
  - {list: product, user: vera, expect: {discover: [open-hands]}}

about: Installing takes view on the store and each input and edit on the target, and may shed.
manifest:
  - cast/harbour.yaml
  - projects:
      - {id: dock, roles: {editor: [user:eli, user:kim, user:dan], viewer: [user:oda]}}
      - {id: watch, roles: {editor: [user:eli]}, markings: [CREW], classification: [MID]}
      - {id: registry, roles: {discoverer: [user:eli]}}
    stores:
      - {id: safe, parent: project:quay, markings: [CREW]}
    datasources:
      - {id: fleet, parent: project:quay}
      - {id: hulls, parent: project:registry}
    object_types:
      - {id: Tug, ontology: port, parent: project:quay, datasources: [fleet]}
steps:
  - {publish: tugs, store: safe, resources: object_type:Tug}
  - {<<: &install {install: tugs, name: west, into: project:dock, ontology: port, import: true}, as: dan, refused: NOT_FOUND}
  - {<<: *install, as: oda, refused: PERMISSION_DENIED}
  - {<<: *install, as: eli, refused: DECLASSIFY_REQUIRED, mentions: CREW}
  - {<<: *install, as: kim, import: false, refused: DATASOURCE_NOT_IMPORTED}
  - {<<: *install, as: kim}
  - {<<: *install, as: eli, name: east, into: project:watch, inputs: {fleet: hulls}, refused: PERMISSION_DENIED}
  - {<<: *install, as: eli, name: east, into: project:watch}
  - {get: object_type:east/Tug, expect: {classification: MID, datasources: fleet}}

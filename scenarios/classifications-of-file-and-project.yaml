about: A file takes clearance for its own classification and for its project's.
manifest:
  - cast/harbour.yaml
  - projects:
      - {id: watch, roles: {viewer: [group:everyone]}, classification: [MID], max_classification: []}
    folders:
      - {id: desk, parent: project:watch}
    datasources:
      - {id: weather, parent: folder:desk, classification: [LOW]}
      - {id: contacts, parent: folder:desk, classification: [HIGH]}
steps:
  - {who: folder:desk, expect: {discover: [eli, kim, oda]}}
  - {who: datasource:weather, expect: {discover: [eli, kim, oda]}}
  - {who: datasource:contacts, expect: {discover: [kim, oda]}}
  - {apply: {folders: {id: desk, classification: [MID]}}, refused: INVALID}

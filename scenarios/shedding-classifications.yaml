about: Lowering, widening a release list, and leaving a governed project each shed clauses.
manifest:
  - cast/harbour.yaml
  - projects:
      - {id: watch, roles: {owner: [user:oda, user:kim]}, classification: [MID], max_classification: []}
    folders:
      - {id: desk, parent: project:watch}
    datasources:
      - {id: log, parent: project:quay, classification: [HIGH, NORTH]}
      - {id: weather, parent: project:watch, classification: [LOW]}
steps:
  - {apply: {datasources: {id: log, classification: [HIGH, NORTH, RADAR]}}, as: oda}
  - {apply: {datasources: {id: log, classification: [HIGH, NORTH, SOUTH, RADAR]}}, as: oda, refused: DECLASSIFY_REQUIRED, mentions: NORTH}
  - apply: {markings: {id: HIGH, declassifiers: [user:oda]}}
  - {apply: {datasources: {id: log, classification: [LOW, NORTH, RADAR]}}, as: oda, refused: DECLASSIFY_REQUIRED, mentions: MID}
  - {apply: {datasources: {id: log, classification: [MID, NORTH, RADAR]}}, as: oda}
  # A folder has its project's classification. A classified file has only its own.
  - {apply: {folders: {id: desk, parent: project:quay}}, as: oda, refused: DECLASSIFY_REQUIRED}
  - {apply: {datasources: {id: weather, parent: project:quay}}, as: oda}

about: The order of classifications is partial, and the maximum holds whichever side changes.
manifest:
  - cast/harbour.yaml
  - projects:
      - {id: watch, classification: [LOW], max_classification: [MID, RADAR, NORTH]}
    datasources:
      - {id: log, parent: project:watch, classification: [MID, RADAR, NORTH]}
steps:
  - {apply: {datasources: {id: log, classification: [HIGH]}}, refused: CLASSIFICATION_TOO_HIGH}
  - {apply: {datasources: {id: log, classification: [LOW, SONAR]}}, refused: CLASSIFICATION_TOO_HIGH}
  - {apply: {datasources: {id: log, classification: [LOW, SOUTH]}}, refused: CLASSIFICATION_TOO_HIGH}
  - {apply: {projects: {id: watch, max_classification: [MID, RADAR, NORTH, SOUTH]}}, refused: CLASSIFICATION_TOO_HIGH}
  - {apply: {projects: {id: watch, classification: [HIGH]}}, refused: CLASSIFICATION_TOO_HIGH}
  - apply: {datasources: {id: log, classification: [LOW, NORTH, SOUTH]}}
  - apply: {projects: {id: watch, max_classification: [LOW, NORTH, SOUTH]}}

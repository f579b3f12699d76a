about: The maximum starts at the project's classification, and only a governed project has one.
manifest:
  - cast/harbour.yaml
  - projects:
      - {id: watch, classification: [MID]}
steps:
  - {get: project:watch, expect: {max_classification: [MID]}}
  - {apply: &higher {datasources: {id: log, parent: project:watch, classification: [HIGH]}}, refused: CLASSIFICATION_TOO_HIGH}
  - apply: {projects: {id: watch, max_classification: []}}
  - apply: *higher
  - {apply: {projects: {id: quay, max_classification: [HIGH]}}, refused: INVALID}

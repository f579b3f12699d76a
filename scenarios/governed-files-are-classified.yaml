about: A file can't come into a governed project unclassified, or lose its classification there.
manifest:
  - cast/harbour.yaml
  - projects:
      - {id: watch, classification: [MID]}
    folders:
      - {id: shed, parent: project:quay}
    datasources:
      - {id: tides, parent: folder:shed}
steps:
  - {apply: {stores: {id: depot, parent: project:watch}}, refused: CLASSIFICATION_REQUIRED}
  - {apply: {datasources: {id: tides, parent: project:watch}}, refused: CLASSIFICATION_REQUIRED}
  - {apply: {folders: {id: shed, parent: project:watch}}, refused: CLASSIFICATION_REQUIRED}
  - apply: {folders: {id: shed, parent: project:watch}, datasources: {id: tides, classification: [LOW]}}
  - {apply: {datasources: {id: tides, classification: []}}, refused: CLASSIFICATION_REQUIRED}

about: Setting a classification takes manage, except at creation, and clearance for it.
manifest:
  - cast/harbour.yaml
  - datasources:
      - {id: tides, parent: project:quay}
steps:
  - {apply: &mid {datasources: {id: tides, classification: MID}}, as: eli, refused: PERMISSION_DENIED}
  - {apply: {datasources: {id: tides, classification: [MID, SONAR]}}, as: oda, refused: PERMISSION_DENIED}
  - {apply: *mid, as: oda, session: [LOW], refused: PERMISSION_DENIED}
  - {apply: *mid, as: oda}
  - {apply: {datasources: {id: log, parent: project:quay, classification: HIGH}}, as: eli, refused: PERMISSION_DENIED}
  - {apply: {datasources: {id: log, parent: project:quay, classification: MID}}, as: eli}

about: Clearance takes the level, every compartment, and one of the release list.
manifest:
  - cast/harbour.yaml
  - datasources:
      - {id: graded, parent: project:quay, classification: [MID]}
      - {id: echoes, parent: project:quay, classification: [LOW, RADAR, SONAR]}
      - {id: shared, parent: project:quay, classification: [NORTH, SOUTH]}
      - {id: southern, parent: project:quay, classification: [MID, SOUTH]}
steps:
  - {who: datasource:graded, expect: {discover: [eli, kim, oda]}}
  - {who: datasource:echoes, expect: {discover: [kim]}}
  - {who: datasource:shared, expect: {discover: [eli, kim, oda]}}
  - {who: datasource:southern, expect: {discover: [eli]}}
  - {apply: {datasources: {id: graded, classification: [LOW, HIGH]}}, refused: INVALID}

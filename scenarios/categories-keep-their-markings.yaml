about: A level implies those below it, and what is in use stays as it is.
manifest:
  - cast/harbour.yaml
  - markings:
      - {id: SPARE}
    datasources:
      - {id: patrols, parent: project:quay, classification: [MID], markings: [CREW]}
steps:
  - {who: marking:MID, expect: {hold: [eli, kim, oda]}}
  - {apply: {datasources: {id: patrols, markings: [HIGH]}}, refused: INVALID}
  - {apply: {datasources: {id: patrols, classification: [CARGO]}}, refused: INVALID}
  - {apply: {categories: {id: other, rule: all, markings: [SONAR]}}, refused: INVALID}
  - {delete: marking:MID, refused: IN_USE}
  - {delete: marking:CREW, refused: IN_USE}
  - {delete: category:grade, refused: IN_USE}
  - {apply: {categories: {id: grade, markings: [LOW, HIGH]}}, refused: IN_USE}
  - {apply: {categories: {id: grade, markings: [HIGH, MID, LOW]}}, refused: IN_USE}
  - {apply: {categories: {id: grade, rule: any}}, refused: IN_USE}
  - {apply: {categories: {id: system, markings: [RADAR, SONAR, CREW]}}, refused: IN_USE}
  - apply: {categories: {id: system, rule: any, markings: [RADAR, SPARE]}}
  - delete: marking:SONAR

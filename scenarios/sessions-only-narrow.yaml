about: In a session a user holds only those of their markings that it names or implies.
manifest:
  - cast/harbour.yaml
  - datasources:
      - {id: tides, parent: project:quay}
      - {id: wages, parent: project:quay, markings: [CREW]}
      - {id: holds, parent: project:quay, markings: [CARGO]}
      - {id: patrols, parent: project:quay, classification: [MID]}
steps:
  - {list: datasource, user: kim, expect: {view: [holds, patrols, tides, wages]}}
  - {list: datasource, user: kim, session: [CREW], expect: {view: [tides, wages]}}
  - {list: datasource, user: kim, session: [HIGH], expect: {view: [patrols, tides]}}
  - {list: datasource, user: kim, session: [], expect: {view: [tides]}}
  - {list: datasource, user: vera, session: [CREW, CARGO, HIGH], expect: {view: [tides]}}
  - {who: datasource:patrols, session: [LOW], expect: {view: []}}
  - {who: datasource:patrols, session: [HIGH], expect: {view: [eli, kim, oda]}}
  - {apply: {datasources: {id: wages, name: Pay}}, as: kim, session: [CARGO], refused: NOT_FOUND}

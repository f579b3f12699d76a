about: Portfolios and tags narrow a list, and grant and reveal nothing.
manifest:
  - cast/harbour.yaml
  - projects:
      - {id: dock, roles: {viewer: [user:vera]}}
    datasources:
      - {id: tides, parent: project:quay, tags: [sea]}
      - {id: wages, parent: project:quay, tags: [sea], markings: [CREW]}
      - {id: swell, parent: project:dock, tags: [sea]}
      - {id: rust, parent: project:dock}
    portfolios:
      - {id: waterfront, projects: [quay], roles: {owner: [user:noa], viewer: [user:vera]}}
steps:
  - {list: datasource, user: vera, tag: sea, expect: {view: [swell, tides]}}
  - {list: datasource, user: vera, portfolio: waterfront, expect: {view: [tides]}}
  - {list: project, user: noa, portfolio: waterfront, expect: {discover: []}}
  - {who: portfolio:waterfront, expect: {manage: [noa], discover: [noa, vera]}}
  - {get: portfolio:waterfront, as: noa, expect: {projects: []}}
  - {apply: {portfolios: {id: second, projects: [quay]}}, refused: INVALID}

about: A marking must be held for anything on or beneath it, and holding it gives no role.
manifest:
  - cast/harbour.yaml
  - markings:
      - {id: WRECK, members: [user:noa, user:eli, user:vera]}
    folders:
      - {id: salvage, parent: project:quay, markings: [WRECK]}
    datasources:
      - {id: dives, parent: folder:salvage, roles: {owner: [user:dan]}}
      - {id: divers, parent: folder:salvage, markings: [CREW]}
steps:
  - {who: datasource:dives, expect: {discover: [eli, vera], edit: [eli], manage: []}}
  - {who: datasource:divers, expect: {discover: [eli]}}
  - apply: {projects: {id: quay, markings: [CARGO]}}
  - {who: datasource:dives, expect: {discover: []}}
  - {who: project:quay, expect: {discover: [kim]}}

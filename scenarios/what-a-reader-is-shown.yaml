about: Names of people and markings are public, their lists are not, and grants are for viewers.
manifest:
  - cast/harbour.yaml
  - groups:
      - {id: pilots, members: [user:eli]}
steps:
  - {get: user:vera, as: noa, expect: {id: vera, attributes: null}}
  - {get: user:vera, as: vera, expect: {attributes: {berth: east}}}
  - {get: group:pilots, as: noa, expect: {id: pilots, members: []}}
  - {get: marking:CREW, as: noa, expect: {id: CREW, members: [], admins: []}}
  - {get: marking:CREW, as: kim, expect: {members: [user:eli, user:kim, user:oda]}}
  - {get: ontology:port, as: noa, expect: {id: port, roles: null}}
  - {get: ontology:port, as: oda, expect: {roles: {owner: user:oda}}}
  - {get: project:quay, as: dan, expect: {id: quay, roles: null}}
  - {get: project:quay, as: vera, expect: {id: quay}, mentions: user:eli}
  - {check: project:quay, as: vera, allowed: {view: vera}}
  - {check: project:quay, as: vera, allowed: {view: eli}, refused: PERMISSION_DENIED}
  - {who: project:quay, as: eli, refused: PERMISSION_DENIED}
  - {who: project:quay, as: oda, expect: {manage: [kim, oda]}}

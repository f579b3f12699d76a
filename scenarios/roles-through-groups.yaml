about: Groups nest, and group:everyone holds the declared users and nobody else.
manifest:
  - cast/harbour.yaml
  - groups:
      - {id: pilots, members: [user:noa]}
      - {id: afloat, members: [group:pilots, user:dan]}
    projects:
      - {id: channel, roles: {editor: [group:afloat], discoverer: [group:everyone]}}
steps:
  - {who: project:channel, expect: {edit: [dan, noa], discover: [dan, eli, kim, noa, oda, vera]}}
  - {check: project:channel, denied: {discover: stowaway}, undeclared: true}
  - apply: {users: {id: stowaway}}
  - {check: project:channel, allowed: {discover: stowaway}, denied: {view: stowaway}}
  - {apply: {groups: {id: pilots, members: [group:afloat]}}, refused: INVALID}
  - apply: {groups: {id: afloat, members: [user:dan]}}
  - {who: project:channel, expect: {edit: [dan]}}

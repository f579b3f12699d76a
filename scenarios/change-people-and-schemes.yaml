about: Users, groups, categories, new markings and new ontologies are the operator's.
manifest:
  - cast/harbour.yaml
  - groups:
      - {id: pilots, members: [user:kim]}
steps:
  - {apply: {users: {id: newcomer}}, as: kim, refused: PERMISSION_DENIED}
  - {apply: {users: {id: kim, attributes: {berth: north}}}, as: kim, refused: PERMISSION_DENIED}
  - {apply: {groups: {id: pilots, members: []}}, as: kim, refused: PERMISSION_DENIED}
  - {apply: {categories: {id: coast, name: Coasts}}, as: kim, refused: PERMISSION_DENIED}
  - {apply: {markings: {id: MINE, admins: user:kim}}, as: kim, refused: PERMISSION_DENIED}
  - {apply: {ontologies: {id: mine, roles: {owner: user:kim}}}, as: kim, refused: PERMISSION_DENIED}
  - {delete: user:noa, as: kim, refused: PERMISSION_DENIED}
  - {delete: group:pilots, as: kim, refused: PERMISSION_DENIED}

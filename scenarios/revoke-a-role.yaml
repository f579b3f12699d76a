about: Revoking or shortening takes manage, and a user can't leave a project without a lasting owner.
manifest: cast/harbour.yaml
steps:
  - {revoke: project:quay, role: viewer, principal: user:vera, as: eli, refused: PERMISSION_DENIED}
  - {grant: project:quay, role: viewer, principal: user:vera, expires: 2150-01-01, as: eli, refused: PERMISSION_DENIED}
  - {revoke: project:quay, role: viewer, principal: user:vera, as: oda}
  - {grant: project:quay, role: owner, principal: user:kim, expires: 2150-01-01, as: oda}
  - {revoke: project:quay, role: owner, principal: user:oda, as: oda, refused: LAST_OWNER}
  - {grant: project:quay, role: owner, principal: user:oda, expires: 2150-01-01, as: kim, refused: LAST_OWNER}
  # An empty group is nobody.
  - apply: {groups: {id: board}}
  - {apply: {projects: {id: quay, roles: {owner: group:board}}}, as: oda, refused: LAST_OWNER}
  - apply: {projects: {id: quay, roles: {owner: []}}}
  - {who: project:quay, expect: {view: [eli]}}

about: Granting takes that role or a higher one, lasting at least as long, memberships included.
manifest:
  - cast/harbour.yaml
  - groups:
      - {id: temps, members: [{principal: user:noa, expires: 2150-01-01}]}
    folders:
      - {id: shed, parent: project:quay, roles: {editor: [group:temps]}}
steps:
  - {grant: folder:shed, role: editor, principal: user:dan, as: vera, refused: PERMISSION_DENIED}
  - {grant: folder:shed, role: viewer, principal: user:dan, as: vera}
  - {grant: folder:shed, role: editor, principal: user:vera, as: noa, refused: PERMISSION_DENIED}
  - {grant: folder:shed, role: editor, principal: user:vera, expires: 2150-01-02, as: noa, refused: PERMISSION_DENIED}
  - {grant: folder:shed, role: editor, principal: user:vera, expires: 2150-01-01, as: noa}
  - {grant: folder:shed, role: editor, principal: user:vera, as: vera, refused: PERMISSION_DENIED}
  - {who: folder:shed, expect: {view: [dan, eli, kim, noa, oda, vera], edit: [eli, kim, noa, oda, vera]}}

about: Making a folder or a file takes edit on its parent, and a change is made whole or not at all.
manifest:
  - cast/harbour.yaml
  - projects:
      - {id: dock, roles: {viewer: [user:eli]}}
steps:
  - {apply: &shed {folders: {id: shed, parent: project:quay}, stores: {id: depot, parent: folder:shed}}, as: noa, refused: NOT_FOUND}
  - {apply: *shed, as: vera, refused: PERMISSION_DENIED}
  - {apply: [*shed, {datasources: {id: tides, parent: project:dock}}], as: eli, refused: PERMISSION_DENIED}
  - {get: folder:shed, refused: NOT_FOUND}
  - {apply: *shed, as: eli}
  - {who: store:depot, expect: {manage: [kim, oda]}}

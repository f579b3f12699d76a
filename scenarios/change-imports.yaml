about: Imports take edit on the project, and importing takes view on the datasource too.
manifest:
  - cast/harbour.yaml
  - projects:
      - {id: registry, roles: {viewer: [user:oda, user:vera], discoverer: [user:eli]}}
    datasources:
      - {id: hulls, parent: project:registry}
steps:
  - {apply: &import {projects: {id: quay, imports: [hulls]}}, as: kim, refused: NOT_FOUND}
  - {apply: *import, as: eli, refused: PERMISSION_DENIED}
  - {apply: *import, as: vera, refused: PERMISSION_DENIED}
  - {apply: *import, as: oda}
  - {apply: &none {projects: {id: quay, imports: []}}, as: vera, refused: PERMISSION_DENIED}
  - {apply: *none, as: eli}
  - {get: project:quay, expect: {imports: []}}

about: A move takes edit on both sides, and manage if a new owner would reach what is moved.
manifest:
  - cast/harbour.yaml
  - folders:
      - {id: shed, parent: project:quay, roles: {editor: [user:vera]}}
      - {id: loft, parent: folder:shed}
      - {id: office, parent: project:quay, roles: {owner: [user:noa]}}
    datasources:
      - {id: tides, parent: project:quay}
steps:
  - {apply: &in {datasources: {id: tides, parent: folder:shed}}, as: vera, refused: PERMISSION_DENIED}
  - {apply: *in, as: eli}
  - {apply: {datasources: {id: tides, parent: project:quay}}, as: vera, refused: PERMISSION_DENIED}
  - {apply: &owned {datasources: {id: tides, parent: folder:office}}, as: eli, refused: PERMISSION_DENIED}
  - {apply: *owned, as: oda}
  - {who: datasource:tides, expect: {edit: [eli, kim, noa, oda]}}
  - {apply: {folders: {id: shed, parent: folder:loft}}, refused: INVALID}

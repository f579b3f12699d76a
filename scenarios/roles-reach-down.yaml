about: A role reaches everything beneath it, and a grant lower down only adds.
manifest:
  - cast/harbour.yaml
  - folders:
      - {id: shed, parent: project:quay, roles: {editor: [user:vera], discoverer: [user:eli]}}
      - {id: loft, parent: folder:shed}
    datasources:
      - {id: tides, parent: folder:loft, roles: {viewer: [user:noa]}}
steps:
  - {who: datasource:tides, expect: {edit: [eli, kim, oda, vera], view: [eli, kim, noa, oda, vera]}}
  - {check: folder:loft, denied: {discover: noa}}
  - {check: project:quay, denied: {edit: vera}}
  # Making a file gives its maker no role on it.
  - {apply: {datasources: {id: winds, parent: project:quay}}, as: eli}
  - {revoke: project:quay, role: editor, principal: user:eli}
  - {who: datasource:winds, expect: {discover: [dan, kim, oda, vera]}}

about: Any declared user may make a project or a portfolio, and owns it.
manifest: cast/harbour.yaml
steps:
  - {apply: {projects: {id: slip}, portfolios: {id: mine}}, as: noa}
  - {who: project:slip, expect: {discover: [noa], manage: [noa]}}
  - {who: portfolio:mine, expect: {manage: [noa]}}
  - {apply: {projects: {id: raft}}, as: stowaway, undeclared: true, refused: PERMISSION_DENIED}

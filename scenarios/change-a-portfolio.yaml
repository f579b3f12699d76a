about: Putting a project in a portfolio, or taking it out, takes edit on one and manage on the other.
manifest:
  - cast/harbour.yaml
  - portfolios:
      - {id: waterfront, roles: {editor: [user:oda, user:eli], viewer: [user:kim]}}
steps:
  - {apply: &in {portfolios: {id: waterfront, projects: [quay]}}, as: eli, refused: PERMISSION_DENIED}
  - {apply: *in, as: kim, refused: PERMISSION_DENIED}
  - {apply: *in, as: oda}
  - {apply: &out {portfolios: {id: waterfront, projects: []}}, as: eli, refused: PERMISSION_DENIED}
  - {apply: *out, as: oda}
  - {get: portfolio:waterfront, expect: {projects: []}}

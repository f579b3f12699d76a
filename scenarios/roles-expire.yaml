about: A grant or a membership that has expired is accepted, and counts for nothing on any path.
x-past: &past {expires: 2001-01-01}
x-future: &future {expires: 2199-01-01}
manifest:
  - cast/harbour.yaml
  - groups:
      - {id: temps, members: [{principal: user:noa, <<: *past}, {principal: user:dan, <<: *future}]}
      - {id: former, members: [user:eli]}
    projects:
      - {id: dock, roles: {viewer: [group:temps, {principal: group:former, <<: *past}, {principal: user:vera, <<: *future}]}}
steps:
  - {who: project:dock, expect: {view: [dan, vera]}}
  - {grant: project:dock, role: owner, principal: user:noa, expires: 0001-01-01}
  - {check: project:dock, denied: {discover: noa}}
  - apply: {markings: {id: CARGO, members: [{principal: user:kim, <<: *past}, {principal: user:noa, <<: *future}]}}
  - {who: marking:CARGO, expect: {hold: [noa]}}

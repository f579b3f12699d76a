about: Adding or removing a marking takes manage, except at creation, and being one of its appliers.
manifest:
  - cast/harbour.yaml
  - markings:
      - {id: WRECK, members: [group:everyone], appliers: [user:eli, user:kim], declassifiers: [user:eli, user:oda, user:kim]}
    datasources:
      - {id: tides, parent: project:quay}
steps:
  - {apply: &mark {datasources: {id: tides, markings: WRECK}}, as: eli, refused: PERMISSION_DENIED}
  - {apply: *mark, as: oda, refused: PERMISSION_DENIED}
  - {apply: *mark, as: kim}
  - {apply: &unmark {datasources: {id: tides, markings: []}}, as: eli, refused: PERMISSION_DENIED}
  - {apply: *unmark, as: oda, refused: PERMISSION_DENIED}
  - {apply: *unmark, as: kim}
  - {apply: &new {datasources: {id: dives, parent: project:quay, markings: WRECK}}, as: oda, refused: PERMISSION_DENIED}
  - {apply: *new, as: eli}

about: A policy takes manage on the type, except at creation, and on each datasource that comes under it.
manifest:
  - cast/harbour.yaml
  - datasources:
      - {id: fleet, parent: project:quay}
      - {id: notes, parent: project:quay, roles: {owner: [user:eli]}}
    object_types:
      - {id: Tug, ontology: port, parent: project:quay, datasources: [notes]}
steps:
  - {apply: &policy {object_types: {id: Tug, object_policy: {}}}, as: eli, refused: PERMISSION_DENIED}
  - {apply: *policy, as: oda}
  - {apply: {object_types: {id: Tug, object_policy: null}}, as: eli, refused: PERMISSION_DENIED}
  - {apply: {object_types: {id: Copy, ontology: port, parent: project:quay, datasources: fleet, object_policy: {}}}, as: eli, refused: PERMISSION_DENIED}
  - {apply: {object_types: {id: Copy, ontology: port, parent: project:quay, datasources: notes, object_policy: {}}}, as: eli}
  - {grant: object_type:Copy, role: owner, principal: user:eli}
  - {apply: {object_types: {id: Copy, datasources: [notes, fleet]}}, as: eli, refused: PERMISSION_DENIED}

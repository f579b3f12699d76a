about: Conditions compare exactly, fail on what is missing, and never show more to who holds less.
x-rows: &rows [{name: a, at: east}, {name: b, at: [east, west]}, {name: c, at: East}, {name: d, at: null}, {name: e}]
manifest:
  - cast/harbour.yaml
  - groups:
      - {id: east, members: [user:eli]}
    object_types:
      - {id: Tug, ontology: port, parent: project:quay, primary_key: name, properties: [name, at]}
steps:
  - apply: {object_types: {id: Tug, object_policy: {rows: {left: property.at, op: subset_of, right: user.berth}}}}
  - {objects: Tug, user: vera, rows: *rows, expect: [&a {name: a, at: east}]}
  - {objects: Tug, user: kim, rows: *rows, expect: [*a, &b {name: b, at: [east, west]}]}
  - {objects: Tug, user: oda, rows: *rows, expect: []}
  - apply: {object_types: {id: Tug, object_policy: {rows: {left: user.groups, op: intersects, right: property.at}}}}
  - {objects: Tug, user: eli, rows: *rows, expect: [*a, *b]}
  - apply: {object_types: {id: Tug, object_policy: {rows: {left: property.at, op: superset_of, value: [west, east]}}}}
  - {objects: Tug, user: oda, rows: *rows, expect: [*b]}
  - {apply: {object_types: {id: Tug, object_policy: {rows: {left: user.groups, op: subset_of, right: property.at}}}}, refused: INVALID}
  - {apply: {object_types: {id: Tug, object_policy: {rows: {left: property.at, op: superset_of, right: user.markings}}}}, refused: INVALID}
  - {apply: {object_types: {id: Tug, object_policy: {rows: {left: user.groups, op: equals, value: east}}}}, refused: INVALID}
  - {apply: {object_types: {id: Tug, object_policy: {rows: {left: property.depth, op: equals, value: 3}}}}, refused: INVALID}

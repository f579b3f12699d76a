about: Where a property policy fails its properties are null, and conditions read the true values.
manifest:
  - cast/harbour.yaml
  - object_types:
      - id: Hand
        ontology: port
        parent: project:quay
        primary_key: name
        properties: [name, berth, pay]
        object_policy: {rows: {left: property.berth, op: intersects, right: user.berth}}
        property_policies:
          - {properties: [berth], markings: [CREW]}
          - {properties: [pay], rows: {left: property.berth, op: equals, value: west}}
steps:
  - objects: Hand
    user: vera
    rows: &hands [{name: Al, berth: east, pay: 10}, {name: Bea, berth: west, pay: 20}]
    expect: [{name: Al, berth: null, pay: null}]
  - {objects: Hand, user: kim, rows: *hands, expect: [{name: Al, berth: east, pay: null}, {name: Bea, berth: west, pay: 20}]}
  - {apply: {object_types: {id: Hand, property_policies: {properties: name, markings: CREW}}}, refused: INVALID}
  - {apply: {object_types: {id: Hand, property_policies: [{properties: pay}, {properties: pay, markings: CREW}]}}, refused: INVALID}
  - {apply: {object_types: {id: Hand, object_policy: null}}, refused: INVALID}

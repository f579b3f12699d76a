about: Only the operator changes or removes a condition that reads user.markings.
manifest:
  - cast/harbour.yaml
  - datasources:
      - {id: fleet, parent: project:quay}
    object_types:
      - {id: Tug, ontology: port, parent: project:quay, datasources: [fleet], primary_key: name, properties: [name, needs]}
steps:
  - {apply: {object_types: {id: Tug, object_policy: {rows: &needs {left: property.needs, op: subset_of, right: user.markings}}}}, as: kim}
  - {apply: {object_types: {id: Tug, object_policy: {markings: CREW, rows: *needs}}}, as: kim}
  - {apply: {object_types: {id: Tug, object_policy: {rows: {any: [*needs, {left: user.id, op: equals, value: kim}]}}}}, as: kim, refused: PERMISSION_DENIED}
  - {apply: &none {object_types: {id: Tug, object_policy: null}}, as: kim, refused: PERMISSION_DENIED}
  - apply: *none

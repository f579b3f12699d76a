# Run with `ontogate test examples/company.test.yaml`.
about: What Larkspur Estates relies on.
manifest: company.yaml
steps:
  - check: object_type:Building
    allowed: {edit: [ben, grace], view: [liam, jonas], view_objects: [chloe]}
    denied: {edit: [chloe], view_objects: [liam, jonas]}

  # Personal data stays with those who hold PII, whoever owns the project.
  - who: object_type:Resident
    expect: {discover: [elif, grace, hiro]}

  - list: object_type
    user: chloe
    expect: {view: [Building]}

  # An editor can't hand out more than they have.
  - {grant: project:estate, role: owner, principal: user:ben, as: ben, refused: PERMISSION_DENIED}

  # Nor take residents out from under the marking.
  - apply: {object_types: [{id: Resident, parent: folder:buildings}]}
    as: grace
    refused: DECLASSIFY_REQUIRED
    mentions: [PII]

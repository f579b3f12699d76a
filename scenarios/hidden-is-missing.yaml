about: What a user can't discover is, to them, the same as what doesn't exist.
manifest:
  - cast/harbour.yaml
  - folders:
      - {id: shed, parent: project:quay}
    datasources:
      - {id: contraband, parent: folder:shed, markings: [CARGO]}
    object_types:
      - {id: Crate, ontology: port, parent: project:quay, datasources: [contraband]}
steps:
  - {get: datasource:contraband, as: oda, refused: NOT_FOUND, conceals: [CARGO, shed]}
  - {get: datasource:imaginary, as: oda, refused: NOT_FOUND}
  - {delete: datasource:contraband, as: oda, refused: NOT_FOUND}
  - {who: datasource:contraband, as: oda, refused: NOT_FOUND}
  - {list: datasource, user: oda, as: oda, expect: {discover: []}}
  - {get: object_type:Crate, as: oda, expect: {datasources: []}, conceals: contraband}
  - {apply: {object_types: {id: Box, ontology: port, parent: project:quay, datasources: contraband}}, as: oda, refused: NOT_FOUND}
  # The two exceptions say that there is something, and no more.
  - {apply: {datasources: {id: contraband, parent: project:quay}}, as: oda, refused: ID_TAKEN, conceals: [CARGO, shed]}
  - {delete: folder:shed, as: oda, refused: IN_USE, conceals: contraband}
  # A list that is stated keeps what is hidden in it.
  - {apply: {object_types: {id: Crate, datasources: []}}, as: oda}
  - {get: object_type:Crate, expect: {datasources: [contraband]}}

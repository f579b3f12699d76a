about: A type's datasources must be in its project or imported, and an import grants nothing.
manifest:
  - cast/harbour.yaml
  - projects:
      - {id: registry}
    datasources:
      - {id: hulls, parent: project:registry}
      - {id: engines, parent: project:registry}
      - {id: fleet, parent: project:quay}
steps:
  - apply: &tug {object_types: {id: Tug, ontology: port, parent: project:quay, datasources: [hulls, fleet]}}
    refused: DATASOURCE_NOT_IMPORTED
    mentions: hulls
  - {apply: *tug, import: true}
  - {who: datasource:hulls, expect: {discover: []}}
  - {apply: {object_types: {id: Tug, datasources: [engines]}}, refused: DATASOURCE_NOT_IMPORTED, mentions: engines}
  - {apply: {link_types: {id: tows, ontology: port, parent: project:quay, ends: [Tug, Tug], datasources: engines}}, refused: DATASOURCE_NOT_IMPORTED}
  - {apply: {object_types: {id: Tug, parent: project:registry}}, refused: DATASOURCE_NOT_IMPORTED, mentions: fleet}
  # Taking the import away, or the datasource, is allowed and shows up at indexing.
  - {preflight: object_type:Tug, step: index}
  - apply: {projects: {id: quay, imports: []}}
  - {preflight: object_type:Tug, step: index, refused: DATASOURCE_NOT_IMPORTED}
  - apply: {projects: {id: quay, imports: [hulls]}}
  - apply: {datasources: {id: fleet, parent: project:registry}}
  - {preflight: object_type:Tug, step: materialize, refused: DATASOURCE_NOT_IMPORTED, mentions: fleet}

about: A derived resource has the protection of what it derives from, and may shed it.
manifest:
  - cast/harbour.yaml
  - ontologies:
      - {id: old, require_project: false, projects_enabled: true, legacy_model: datasource_derived}
    folders:
      - {id: personnel, parent: project:quay, markings: [CREW]}
    datasources:
      - {id: fleet, parent: project:quay}
      - {id: wages, parent: folder:personnel}
    object_types:
      - {id: Hand, ontology: old, datasources: [wages]}
steps:
  - {apply: {object_types: {id: Hand, datasources: [fleet]}}, as: oda, refused: DECLASSIFY_REQUIRED, mentions: CREW}
  - {migrate: object_type:Hand, to: project:quay, as: oda, refused: DECLASSIFY_REQUIRED, mentions: CREW}
  - {migrate: object_type:Hand, to: folder:personnel, as: oda}

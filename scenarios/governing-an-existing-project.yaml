about: Files that were there stay unclassified, and can't be materialized until they are classified.
manifest:
  - cast/harbour.yaml
  - datasources:
      - {id: fleet, parent: project:quay}
    object_types:
      - {id: Tug, ontology: port, parent: project:quay, datasources: [fleet]}
steps:
  - apply: {projects: {id: quay, classification: [MID]}}
  - {who: object_type:Tug, expect: {view_objects: [eli, kim, oda]}}
  - apply: {object_types: {id: Tug, name: Tugboat}}
  - {preflight: object_type:Tug, step: index}
  - {preflight: object_type:Tug, step: materialize, refused: CLASSIFICATION_REQUIRED}
  - apply: {object_types: {id: Tug, classification: [MID]}}
  - {preflight: object_type:Tug, step: materialize}

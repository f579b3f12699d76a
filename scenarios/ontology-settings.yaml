about: The settings and the parent decide a new resource's model, and change no existing one.
manifest:
  - cast/harbour.yaml
  - ontologies:
      - {id: old, require_project: false, roles: {owner: [user:oda]}}
    datasources:
      - {id: fleet, parent: project:quay}
    object_types:
      - {id: Tug, ontology: old}
steps:
  - {get: ontology:port, expect: {require_project: true, projects_enabled: true}}
  - {apply: {object_types: {id: Loose, ontology: port}}, refused: PROJECT_REQUIRED}
  - {apply: &filed {object_types: {id: Filed, ontology: old, parent: project:quay}}, refused: PROJECTS_NOT_ENABLED}
  - {migrate: object_type:Tug, to: project:quay, refused: PROJECTS_NOT_ENABLED}
  - apply: {ontologies: {id: old, legacy_model: datasource_derived}}
  - apply: {object_types: {id: Barge, ontology: old, datasources: fleet}}
  - {get: object_type:Barge, expect: {model: datasource_derived}}
  - apply: {ontologies: {id: old, require_project: true}}
  - {get: object_type:Tug, expect: {model: ontology_roles}}
  # Making one in a project takes no role on the ontology.
  - {apply: *filed, as: eli}
  - {get: object_type:Filed, expect: {model: project}}
  - {apply: {ontologies: {id: old, require_project: false, projects_enabled: false}}, refused: INVALID}

about: Migration drops the old grants, obeys the project's rules, and changes no access to data.
manifest:
  - cast/harbour.yaml
  - ontologies:
      - {id: old, require_project: false, projects_enabled: true}
    projects:
      - {id: watch, roles: {viewer: [user:oda, user:noa]}, classification: [LOW]}
    datasources:
      - {id: fleet, parent: project:quay}
    object_types:
      - {id: Tug, ontology: old, datasources: [fleet], roles: {owner: [user:eli]}}
steps:
  - {migrate: object_type:Tug, to: project:watch, import: true, refused: CLASSIFICATION_REQUIRED}
  - {migrate: object_type:Tug, to: project:watch, import: true, classification: MID, refused: CLASSIFICATION_TOO_HIGH}
  - {migrate: object_type:Tug, to: project:watch, classification: LOW, refused: DATASOURCE_NOT_IMPORTED}
  - {migrate: ontology:old, to: project:watch, import: true, classification: LOW, dry_run: true}
  - {who: object_type:Tug, expect: {discover: [eli]}}
  - {migrate: ontology:old, to: project:watch, import: true, classification: LOW}
  - {who: object_type:Tug, expect: {discover: [noa, oda], view_objects: [oda]}}
  - {who: datasource:fleet, expect: {view: [eli, kim, oda, vera]}}
  - {apply: {object_types: {id: Tug, parent: null}}, refused: INVALID}
  - {apply: {object_types: {id: Tug, parent: null, model: ontology_roles}}, refused: INVALID}

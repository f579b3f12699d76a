about: A default ontology has both settings off for good.
manifest:
  - cast/harbour.yaml
  - ontologies:
      - {id: first, default: true}
    object_types:
      - {id: Tug, ontology: first}
steps:
  - {apply: {ontologies: {id: first, projects_enabled: true}}, refused: DEFAULT_ONTOLOGY}
  - {apply: {ontologies: {id: first, require_project: true}}, refused: DEFAULT_ONTOLOGY}
  - {apply: {object_types: {id: Barge, ontology: first, parent: project:quay}}, refused: DEFAULT_ONTOLOGY}
  - {migrate: object_type:Tug, to: project:quay, refused: DEFAULT_ONTOLOGY}
  - {apply: {ontologies: {id: first, default: false}}, refused: INVALID}
  - {apply: {ontologies: {id: port, default: true}}, refused: INVALID}

about: Under ontology_roles, grants are on the resource, and only the ontology's owners reach it.
manifest:
  - cast/harbour.yaml
  - ontologies:
      - {id: old, require_project: false, roles: {owner: [user:oda], editor: [user:eli, user:kim], viewer: [user:vera]}}
    datasources:
      - {id: fleet, parent: project:quay}
steps:
  - {apply: &tug {object_types: {id: Tug, ontology: old, datasources: [fleet]}}, as: vera, refused: PERMISSION_DENIED}
  - {apply: *tug, as: eli}
  - {get: object_type:Tug, expect: {model: ontology_roles, parent: null}}
  - {who: object_type:Tug, expect: {discover: [eli, oda], manage: [eli, oda]}}
  - {grant: object_type:Tug, role: viewer, principal: user:noa, as: eli}
  - {who: object_type:Tug, expect: {view: [eli, noa, oda], view_objects: [eli, oda]}}
  - {apply: {object_types: {id: Tug, markings: [CREW]}}, refused: INVALID}
  - {apply: {object_types: {id: Tug, classification: [LOW]}}, refused: INVALID}

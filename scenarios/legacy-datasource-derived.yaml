about: Under datasource_derived, a user has what they have on all that it derives from.
manifest:
  - cast/harbour.yaml
  - ontologies:
      - {id: old, require_project: false, legacy_model: datasource_derived, roles: {owner: [user:noa]}}
    datasources:
      - {id: fleet, parent: project:quay}
      - {id: wages, parent: project:quay, markings: [CREW]}
      - {id: rota, parent: project:quay, classification: [HIGH]}
    object_types:
      - {id: Tug, ontology: old, datasources: [fleet]}
      - {id: Hand, ontology: old, datasources: [fleet, wages]}
    link_types:
      - {id: crews, ontology: old, ends: [Hand, Tug], datasources: [rota]}
    action_types:
      - {id: hail, ontology: old}
steps:
  - {who: object_type:Tug, expect: {discover: [dan, eli, kim, oda, vera], edit: [eli, kim, oda], manage: [kim, oda]}}
  - {who: object_type:Hand, expect: {discover: [eli, kim, oda]}}
  - {who: link_type:crews, expect: {view: [kim, oda]}}
  - {get: action_type:hail, expect: {model: ontology_roles}}
  - {grant: object_type:Tug, role: viewer, principal: user:noa, refused: INVALID}
  - {apply: {object_types: {id: Buoy, ontology: old}}, refused: INVALID}
  - {apply: &barge {object_types: {id: Barge, ontology: old, datasources: fleet}}, as: vera, refused: PERMISSION_DENIED}
  - {apply: *barge, as: eli}

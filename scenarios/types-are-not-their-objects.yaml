about: A type's schema needs no datasource, and its objects need the type and one datasource.
manifest:
  - cast/harbour.yaml
  - projects:
      - {id: registry}
    datasources:
      - {id: hulls, parent: project:registry, roles: {viewer: [user:eli, user:noa, user:dan]}}
      - {id: engines, parent: project:registry, roles: {viewer: [user:oda], discoverer: [user:kim]}}
steps:
  - apply: {object_types: {id: Tug, ontology: port, parent: project:quay, datasources: [hulls, engines], contacts: desk}}
    import: true
  - {who: object_type:Tug, expect: {view: [eli, kim, oda, vera], view_objects: [eli, oda]}}
  - {get: object_type:Tug, as: vera, expect: {contacts: desk}}
  # With a policy, the datasources count for nothing either way.
  - apply: {object_types: {id: Tug, object_policy: {markings: [CARGO]}}}
  - {who: object_type:Tug, expect: {view_objects: [kim]}}
  - apply: {object_types: {id: Tug, object_policy: null, datasources: []}}
  - {who: object_type:Tug, expect: {view_objects: []}}

about: Deleting takes manage, spares what is in use, and leaves nothing for a namesake to inherit.
manifest:
  - cast/harbour.yaml
  - groups:
      - {id: pilots, members: [user:noa, user:eli]}
    datasources:
      - {id: fleet, parent: project:quay, roles: {viewer: [group:pilots], editor: [user:dan]}}
    object_types:
      - {id: Tug, ontology: port, parent: project:quay, datasources: [fleet]}
    action_types:
      - {id: hail, ontology: port, parent: project:quay, submitters: [group:pilots]}
steps:
  - {delete: object_type:Tug, as: eli, refused: PERMISSION_DENIED}
  - {delete: datasource:fleet, as: oda, refused: IN_USE}
  - {delete: project:quay, refused: IN_USE}
  - {delete: ontology:port, refused: IN_USE}
  - delete: [group:pilots, user:eli]
  - apply: {users: {id: eli}, groups: {id: pilots, members: [user:noa, user:vera]}}
  - {who: datasource:fleet, expect: {view: [dan, kim, oda, vera]}}
  - {who: action_type:hail, expect: {run: []}}
  - {who: marking:CREW, expect: {hold: [kim, oda]}}
  - {delete: [datasource:fleet, object_type:Tug], as: oda}
  - apply: {datasources: {id: fleet, parent: project:quay}}
  - {check: datasource:fleet, denied: {view: dan}}

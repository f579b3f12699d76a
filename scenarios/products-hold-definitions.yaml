about: A version holds definitions and policies, and no grants or file markings, and is complete.
manifest:
  - cast/harbour.yaml
  - projects:
      - {id: dock, roles: {viewer: [user:vera, user:oda]}}
    stores:
      - {id: depot, parent: project:quay}
    object_types:
      - {id: Tug, ontology: port, parent: project:quay, markings: [CARGO], roles: {owner: [user:noa]}, object_policy: {markings: [CREW]}}
    link_types:
      - {id: tows, ontology: port, parent: project:quay, ends: [Tug, Tug]}
    action_types:
      - {id: hitch, ontology: port, parent: project:quay, edits: [link_type:tows], submitters: [user:oda]}
steps:
  - {publish: towing, store: depot, resources: [link_type:tows], refused: INVALID}
  - {publish: towing, store: depot, resources: [object_type:Tug, action_type:hitch], refused: INVALID}
  - {publish: towing, store: depot, resources: [object_type:Tug, link_type:tows, action_type:hitch]}
  - apply: {object_types: {id: Tug, object_policy: {}}}
  - {install: towing, name: west, into: project:dock, ontology: port}
  - {who: object_type:west/Tug, expect: {discover: [oda, vera], view_objects: [oda]}}
  - {get: action_type:west/hitch, expect: {edits: link_type:west/tows, submitters: user:oda}}
  - {who: product:towing, expect: {view: [eli, kim, oda, vera]}}
  - {who: installation:west, expect: {view: [oda, vera]}}

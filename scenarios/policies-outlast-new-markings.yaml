about: A marking put on a datasource later doesn't reach through a policy, and the change warns of it.
manifest:
  - cast/harbour.yaml
  - datasources:
      - {id: fleet, parent: project:quay}
    object_types:
      - {id: Tug, ontology: port, parent: project:quay, datasources: [fleet], object_policy: {}}
      - {id: Barge, ontology: port, parent: project:quay, datasources: [fleet]}
steps:
  - {apply: &mark {datasources: {id: fleet, markings: CREW}}, as: oda, dry_run: true, mentions: Tug, conceals: Barge}
  - {apply: *mark, as: oda, mentions: Tug}
  - {list: object_type, user: vera, expect: {view_objects: [Tug]}}

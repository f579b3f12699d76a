about: Re-pointing a type takes view on what is added, on all if there are several, and manage under a policy.
manifest:
  - cast/harbour.yaml
  - projects:
      - {id: registry, roles: {discoverer: [user:eli], owner: [user:oda]}}
    datasources:
      - {id: fleet, parent: project:quay}
      - {id: hulls, parent: project:registry}
      - {id: engines, parent: project:registry}
steps:
  - apply: {object_types: {id: Tug, ontology: port, parent: project:quay, datasources: hulls}, projects: {id: quay, imports: [hulls, engines]}}
  - {apply: &shape {object_types: {id: Tug, primary_key: name, properties: [name]}}, as: vera, refused: PERMISSION_DENIED}
  - {apply: *shape, as: eli}
  - {apply: {object_types: {id: Tug, datasources: [engines]}}, as: eli, refused: PERMISSION_DENIED}
  - {apply: &both {object_types: {id: Tug, datasources: [hulls, fleet]}}, as: eli, refused: PERMISSION_DENIED}
  - {apply: *both, as: oda}
  - {apply: &wider {object_types: {id: Tug, properties: [name, pull]}}, as: eli, refused: PERMISSION_DENIED}
  - {apply: {object_types: {id: Tug, datasources: [fleet]}}, as: eli, refused: PERMISSION_DENIED}
  - {apply: {object_types: {id: Tug, datasources: [fleet], object_policy: {}}}, as: oda}
  - {apply: *wider, as: eli, refused: PERMISSION_DENIED}
  - {apply: *wider, as: oda}

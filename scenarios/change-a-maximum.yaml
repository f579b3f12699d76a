about: Setting a maximum takes manage, and discover on every file in the project.
manifest:
  - cast/harbour.yaml
  - datasources:
      - {id: contraband, parent: project:quay, markings: [CARGO], classification: [LOW]}
steps:
  - apply: {projects: {id: quay, classification: [LOW]}}
  - {apply: &raise {projects: {id: quay, max_classification: HIGH}}, as: eli, refused: PERMISSION_DENIED}
  - {apply: *raise, as: oda, refused: PERMISSION_DENIED, conceals: contraband}
  - {apply: *raise, as: kim}
  - {get: project:quay, expect: {max_classification: HIGH}}

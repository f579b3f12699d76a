about: Only an ontology's owners change its settings and its roles.
manifest:
  - cast/harbour.yaml
  - ontologies:
      - {id: old, require_project: false, roles: {owner: [user:oda], editor: [user:eli]}}
steps:
  - {apply: &enable {ontologies: {id: old, projects_enabled: true}}, as: eli, refused: PERMISSION_DENIED}
  - {apply: *enable, as: oda}
  - {grant: ontology:old, role: viewer, principal: user:noa, as: eli, refused: PERMISSION_DENIED}
  - {grant: ontology:old, role: editor, principal: user:noa, as: oda}
  - {who: ontology:old, expect: {edit: [eli, noa, oda]}}

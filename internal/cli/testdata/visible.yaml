# What vic can see. hidden-a.yaml and hidden-b.yaml each add things that vic can't.
version: 1
users: [{id: vic, attributes: {region: [EMEA]}}, {id: olga}, {id: erin}]
groups: [{id: staff, members: [user:vic, user:erin]}]
markings:
  - {id: PII, members: [user:olga], appliers: [user:olga]}
  - {id: TEAM, members: [group:everyone], appliers: [user:vic], declassifiers: [user:vic]}
ontologies:
  - {id: main, roles: {owner: [user:olga]}}
  - {id: old, require_project: false, projects_enabled: true, roles: {owner: [user:olga], editor: [user:vic]}}
projects:
  - {id: mine, roles: {owner: [user:vic]}}
  - {id: shared, roles: {owner: [user:olga], editor: [group:staff]}}
folders: [{id: drafts, parent: project:mine}]
datasources: [{id: notes, parent: project:mine}, {id: sites, parent: project:shared}]
stores: [{id: shop, parent: project:mine}]
object_types:
  - {id: Note, ontology: main, parent: folder:drafts, datasources: [notes], tags: [core], primary_key: id, properties: [{id: id}]}
  - {id: Site, ontology: main, parent: project:shared, datasources: [sites], primary_key: id, properties: [{id: id}]}
  - {id: Van, ontology: old, datasources: [notes], roles: {owner: [user:vic]}}
link_types: [{id: about, ontology: main, parent: project:mine, ends: [Note, Site]}]

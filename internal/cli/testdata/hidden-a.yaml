# Hidden from vic: by having no role, by a marking in a shared project, and in vic's own project.
version: 1
projects:
  - {id: vault, roles: {owner: [user:olga], viewer: [user:erin]}}
  - {id: shared, imports: [salaries]}
folders: [{id: people, parent: project:shared, markings: [PII]}]
datasources:
  - {id: salaries, parent: project:vault}
  - {id: diaries, parent: project:mine, markings: [PII]}
stores: [{id: backroom, parent: project:vault}]
object_types:
  - {id: Salary, ontology: main, parent: project:vault, datasources: [salaries], tags: [core, pay]}
  - {id: Person, ontology: main, parent: folder:people, datasources: [sites], tags: [core]}
  - {id: Truck, ontology: old, datasources: [salaries]}
  # vic sees this type, and not what backs it.
  - {id: Rent, ontology: main, parent: project:shared, datasources: [salaries], primary_key: id, properties: [{id: id}]}
action_types:
  - {id: pay, ontology: main, parent: project:vault, edits: [object_type:Salary]}
  # vic sees this action, and not all that it edits.
  - {id: collect, ontology: main, parent: project:shared, edits: [object_type:Site, object_type:Salary]}
portfolios:
  - {id: secrets, roles: {owner: [user:olga]}}
  - {id: all, projects: [shared, vault], roles: {editor: [user:vic]}}

# ana owns the project and holds PII; ben views it and doesn't; cy is declared and has no role.
version: 1
users: [{id: ana}, {id: ben}, {id: cy}, {id: 王芳}]
markings:
  - {id: PII, members: [user:ana]}
ontologies:
  - {id: main}
  - {id: old, require_project: false, projects_enabled: true}
projects:
  - {id: A, roles: {owner: [user:ana], viewer: [user:ben, user:王芳]}}
folders:
  - {id: spare, parent: project:A}
datasources:
  - {id: buildings, parent: project:A}
stores:
  - {id: shop, parent: project:A}
object_types:
  - {id: Building, ontology: main, parent: project:A, datasources: [buildings], primary_key: id, properties: [{id: id}]}
  - {id: Floor, ontology: main, parent: project:A}
  - {id: Resident, ontology: main, parent: project:A, markings: [PII]}
  - {id: Vehicle, ontology: old, roles: {owner: [user:ana]}}

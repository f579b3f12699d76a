# None of the hidden things of hidden-a.yaml is here. What vic sees rests on others, and on more of them.
version: 1
projects:
  - {id: cellar, roles: {owner: [user:erin]}}
  - {id: attic}
  - {id: shared, imports: [ledger, journal]}
datasources: [{id: ledger, parent: project:cellar}, {id: journal, parent: project:attic}]
object_types:
  - {id: Entry, ontology: main, parent: project:cellar, datasources: [ledger]}
  - {id: Posting, ontology: main, parent: project:attic, datasources: [journal]}
  - {id: Rent, ontology: main, parent: project:shared, datasources: [ledger, journal], primary_key: id, properties: [{id: id}]}
action_types:
  - {id: collect, ontology: main, parent: project:shared, edits: [object_type:Site, object_type:Entry, object_type:Posting]}
portfolios:
  - {id: all, projects: [shared, cellar, attic], roles: {editor: [user:vic]}}

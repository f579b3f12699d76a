about: Without a policy, a property is null for whoever can't view its datasource.
manifest:
  - cast/harbour.yaml
  - datasources:
      - {id: wages, parent: project:quay, markings: [CREW]}
      - {id: rota, parent: project:quay}
    object_types:
      - id: Hand
        ontology: port
        parent: project:quay
        datasources: [wages, rota]
        primary_key: name
        properties: [name, pay, {id: shift, datasource: rota}]
steps:
  - {objects: Hand, user: vera, rows: &hands [{name: Al, pay: 10, shift: day, pin: 1}], expect: [{name: Al, pay: null, shift: day}]}
  - {objects: Hand, user: eli, rows: *hands, expect: [{name: Al, pay: 10, shift: day}]}

about: An object policy takes its markings and its clearance, and then shows the rows that match.
manifest:
  - cast/harbour.yaml
  - datasources:
      - {id: fleet, parent: project:quay, markings: [CARGO]}
    object_types:
      - id: Tug
        ontology: port
        parent: project:quay
        datasources: [fleet]
        primary_key: name
        properties: [name, master]
        object_policy: {markings: [CREW], classification: [HIGH], rows: {left: property.master, op: equals, right: user.id}}
steps:
  - {who: object_type:Tug, expect: {view: [eli, kim, oda, vera], view_objects: [kim, oda]}}
  - {objects: Tug, user: oda, rows: &tugs [{name: Ox, master: oda}, {name: Yak, master: eli}], expect: [{name: Ox, master: oda}]}
  - {objects: Tug, user: kim, rows: *tugs, expect: []}
  - {objects: Tug, user: eli, rows: *tugs, expect: denied}
  - {objects: Tug, user: oda, session: [CREW], rows: *tugs, expect: denied}

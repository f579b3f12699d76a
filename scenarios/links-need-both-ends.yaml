about: Seeing links takes both ends' objects and every join datasource, and editing takes both ends.
manifest:
  - cast/harbour.yaml
  - datasources:
      - {id: fleet, parent: project:quay}
      - {id: wages, parent: project:quay, markings: [CREW]}
      - {id: rota, parent: project:quay, classification: [HIGH]}
    object_types:
      - {id: Tug, ontology: port, parent: project:quay, datasources: [fleet], roles: {editor: [user:vera]}}
      - {id: Hand, ontology: port, parent: project:quay, datasources: [wages]}
    link_types:
      - {id: crews, ontology: port, parent: project:quay, ends: [Hand, Tug], roles: {owner: [user:vera]}}
      - {id: tows, ontology: port, parent: project:quay, ends: [Tug, Tug], datasources: [fleet, rota], roles: {editor: [user:vera]}}
steps:
  - {who: link_type:crews, expect: {view: [eli, kim, oda, vera], view_links: [eli, kim, oda], edit: [eli, kim, oda]}}
  - {who: link_type:tows, expect: {view_links: [kim, oda], edit: [eli, kim, oda, vera]}}

about: A policy sheds what its datasources have and it lacks, and so does loosening it.
manifest:
  - cast/harbour.yaml
  - datasources:
      - {id: wages, parent: project:quay, markings: [CREW]}
    object_types:
      - {id: Hand, ontology: port, parent: project:quay, datasources: [wages], primary_key: name, properties: [name, pay]}
steps:
  - {apply: &open {object_types: {id: Hand, object_policy: {}}}, as: oda, refused: DECLASSIFY_REQUIRED, mentions: CREW}
  - {apply: {object_types: {id: Hand, object_policy: {markings: CREW}, property_policies: {properties: pay, classification: HIGH}}}, as: oda}
  - {apply: *open, as: oda, refused: DECLASSIFY_REQUIRED}
  - {apply: {object_types: {id: Hand, property_policies: []}}, as: oda, refused: DECLASSIFY_REQUIRED, mentions: HIGH}
  # The rows shown would give the covered property away.
  - apply: {object_types: {id: Hand, object_policy: {markings: CREW, rows: {left: property.pay, op: equals, value: 10}}}}
    as: oda
    refused: DECLASSIFY_REQUIRED
    mentions: HIGH
  # The type's own marking stands in for the policy's.
  - {apply: {object_types: {id: Hand, markings: CREW}}, as: oda}
  - {apply: *open, as: oda}

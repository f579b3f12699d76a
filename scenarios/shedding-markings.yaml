about: Letting a thing out from under a marking takes one of its declassifiers, however it is done.
manifest:
  - cast/harbour.yaml
  - folders:
      - {id: personnel, parent: project:quay, markings: [CREW]}
    datasources:
      - {id: wages, parent: folder:personnel, markings: [CREW]}
      - {id: leave, parent: folder:personnel}
steps:
  # The folder still protects it, so nothing is shed.
  - {apply: {datasources: {id: wages, markings: []}}, as: oda}
  - {apply: {folders: {id: personnel, markings: []}}, as: oda, refused: DECLASSIFY_REQUIRED, mentions: CREW}
  - {apply: &out {datasources: {id: wages, parent: project:quay}}, as: oda, refused: DECLASSIFY_REQUIRED}
  - {apply: {datasources: {id: leave, parent: project:quay, markings: CREW}}, as: oda}
  - {apply: *out, as: kim}
  - {list: datasource, user: vera, expect: {view: [wages]}}

about: A marking is held directly or through groups, and none of its lists implies another.
manifest:
  - cast/harbour.yaml
  - groups:
      - {id: divers, members: [user:noa]}
      - {id: wet, members: [group:divers]}
    markings:
      - {id: WRECK, members: [group:wet, user:dan], appliers: [user:eli], declassifiers: [user:vera], admins: [user:oda]}
steps:
  - {who: marking:WRECK, expect: {hold: [dan, noa], apply: [eli], declassify: [vera], manage: [oda]}}

# The people of a fictional harbour, whom every scenario starts with.
version: 1
users:
  - {id: oda}  # owns the quay
  - {id: eli}  # edits it
  - {id: vera, attributes: {berth: [east]}}  # views it
  - {id: dan}  # knows that it is there
  - {id: kim, attributes: {berth: [west, east]}}  # owns it too, and may let anything out
  - {id: noa}  # has nothing
markings:
  - {id: CREW, members: [user:oda, user:eli, user:kim], appliers: [user:oda, user:kim], declassifiers: &kim [user:kim], admins: *kim}
  - {id: CARGO, members: *kim, appliers: *kim, declassifiers: *kim}
  - {id: LOW, members: [group:everyone], declassifiers: *kim}
  - {id: MID, members: [user:eli], declassifiers: *kim}
  - {id: HIGH, members: [user:oda, user:kim], declassifiers: *kim}
  - {id: RADAR, members: [user:oda, user:kim], declassifiers: *kim}
  - {id: SONAR, members: *kim, declassifiers: *kim}
  - {id: NORTH, members: [user:oda, user:kim], declassifiers: *kim}
  - {id: SOUTH, members: [user:eli], declassifiers: *kim}
categories:
  - {id: grade, rule: ordered, markings: [LOW, MID, HIGH]}
  - {id: system, rule: all, markings: [RADAR, SONAR]}
  - {id: coast, rule: any, markings: [NORTH, SOUTH]}
ontologies:
  - {id: port, roles: {owner: [user:oda]}}
projects:
  - {id: quay, roles: {owner: [user:oda, user:kim], editor: [user:eli], viewer: [user:vera], discoverer: [user:dan]}}

about: Only a marking's admins change its lists.
manifest: cast/harbour.yaml
steps:
  - {apply: &lists {markings: {id: CREW, members: [user:noa], declassifiers: [user:oda]}}, as: oda, refused: PERMISSION_DENIED}
  - {apply: *lists, as: kim}
  - {who: marking:CREW, expect: {hold: [noa], declassify: [oda], apply: [kim, oda]}}
  - {apply: {markings: {id: CARGO, members: [user:noa]}}, as: kim, refused: PERMISSION_DENIED}

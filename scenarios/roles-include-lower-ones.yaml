about: Each role gives its own permission and those of the roles below it.
manifest: cast/harbour.yaml
steps:
  - who: project:quay
    expect:
      manage: [kim, oda]
      edit: [eli, kim, oda]
      view: [eli, kim, oda, vera]
      discover: [dan, eli, kim, oda, vera]
  - {list: project, user: dan, expect: {discover: [quay], view: []}}

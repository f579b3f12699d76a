package model

// Reference is one thing that an entity refers to, and the field that does so.
type Reference struct {
	Field Field
	To    Ref
}

// References lists what e refers to. The insides of a product's versions are not among them:
// those are resolved when it is installed.
func (e *Entity) References() []Reference {
	var references []Reference
	add := func(field Field, refs ...Ref) {
		for _, ref := range refs {
			if ref.ID != "" {
				references = append(references, Reference{Field: field, To: ref})
			}
		}
	}
	addPolicy := func(field Field, policy Policy) {
		add(field, Marking.Refs(policy.Markings)...)
		add(field, Marking.Refs(policy.Classification)...)
	}
	add(FieldParent, e.Parent)
	add(FieldOntology, Ontology.Ref(e.Ontology))
	add(FieldInstallation, Installation.Ref(e.Installation))
	add(FieldStore, Store.Ref(e.Store))
	add(FieldProduct, Product.Ref(e.Product))
	for _, field := range MemberFields {
		for _, member := range *e.List(field) {
			add(field, member.Principal)
		}
	}
	add(FieldMarkings, Marking.Refs(e.Markings)...)
	add(FieldClassification, Marking.Refs(e.Classification)...)
	add(FieldMaxClassification, Marking.Refs(e.MaxClassification)...)
	add(FieldImports, Datasource.Refs(e.Imports)...)
	add(FieldDatasources, Datasource.Refs(e.Datasources)...)
	for _, property := range e.Properties {
		add(FieldProperties, Datasource.Ref(property.Datasource))
	}
	if e.ObjectPolicy != nil {
		addPolicy(FieldObjectPolicy, *e.ObjectPolicy)
	}
	for _, policy := range e.PropertyPolicies {
		addPolicy(FieldPropertyPolicies, policy.Policy)
	}
	add(FieldEnds, ObjectType.Refs(e.Ends)...)
	add(FieldEdits, e.Edits...)
	add(FieldProjects, Project.Refs(e.Projects)...)
	return references
}

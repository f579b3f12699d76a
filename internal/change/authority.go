package change

import (
	"slices"

	"github.com/ontogate/ontogate/internal/model"
)

// rule is one row of the table of who may change what.
type rule struct {
	// doing finishes "user:ana can't … project:A".
	doing string
	when  func(*step) bool
	needs []need
}

// authority is the table of who may change what. A user must meet every row that applies to a
// step, in the state just before it. The operator skips it. A need on `it` is waived at creation,
// where there is nothing yet to have a role on. Deleting and the Marketplace add needs of their own.
var authority = []rule{
	{"change", is(model.User, model.Group, model.Category), needs(theOperator)},
	{"create", creating(model.Marking, model.Ontology), needs(theOperator)},
	{"change", is(model.Marking), needs(on(it, model.Manage))},
	{"change the settings or roles of", both(is(model.Ontology), changing(ontologyFields...)), needs(on(it, model.Manage))},

	{"create", creating(model.Project, model.Portfolio), needs(declared)},
	{"create", both(creating(), hasParent), needs(on(destination, model.Edit))},
	{"create", both(creating(), under(model.OntologyRoles)), needs(on(itsOntology, model.Edit))},
	{"create", both(creating(), under(model.DatasourceDerived)), needs(on(addedSources, model.Edit))},

	{"change the projects of", changing(model.FieldProjects), needs(on(it, model.Edit), on(projectsInOrOut, model.Manage))},
	{"describe", both(changing(model.LabelFields...), not(is(model.Marking))), needs(on(it, model.Edit))},
	{"change the submitters of", changing(model.FieldSubmitters), needs(on(it, model.Edit))},

	{"change the data of", changing(dataFields...), needs(on(it, model.Edit), on(addedDatasources, model.View))},
	{"change the data of", both(changing(dataFields...), hasSeveralDatasources), needs(on(allDatasources, model.View))},
	{"change the data of", both(changing(dataFields...), hasPolicy), needs(on(it, model.Manage))},
	{"change the sources of", rederives, needs(on(it, model.Manage), on(addedSources, model.Edit))},
	{"set the targets of", changing(model.FieldEnds, model.FieldEdits), needs(on(it, model.Edit), on(allTargets, model.Edit))},
	{"change the imports of", changing(model.FieldImports), needs(on(it, model.Edit), on(addedImports, model.View))},

	{"grant a role on", grants, needs(eachRoleGrantedForAsLong)},
	{"revoke or shorten a role on", revokes, needs(on(it, model.Manage))},

	{"change the markings of", changing(model.FieldMarkings), needs(on(it, model.Manage), on(markingsOnOrOff, model.Apply))},
	{"classify", changing(model.FieldClassification), needs(on(it, model.Manage), clearance)},
	{"set the maximum of", changing(model.FieldMaxClassification), needs(on(it, model.Manage), on(filesBeneath, model.Discover))},

	{"change the policies of", changing(policyFields...), needs(on(it, model.Manage))},
	{"put data under the policy of", hasPolicy, needs(on(datasourcesPutUnderPolicy, model.Manage))},
	{"change a condition that reads user.markings on", changesMarkingsCondition, needs(theOperator)},

	{"move", (*step).movesWithinProject, needs(on(it, model.Edit), on(destination, model.Edit))},
	{"bring new owners to", both((*step).movesWithinProject, bringsNewOwners), needs(on(it, model.Manage))},
	{"move", both((*step).moves, not((*step).movesWithinProject)), needs(on(it, model.Manage), on(filesBeneath, model.Discover), on(destination, model.Edit))},
}

var (
	ontologyFields = slices.Concat(model.RoleFields, []model.Field{
		model.FieldDefault, model.FieldRequireProject, model.FieldProjectsEnabled, model.FieldLegacyModel,
	})
	dataFields   = []model.Field{model.FieldDatasources, model.FieldProperties, model.FieldPrimaryKey}
	policyFields = []model.Field{model.FieldObjectPolicy, model.FieldPropertyPolicies}
)

// authorize returns PERMISSION_DENIED for the first need that the actor doesn't meet.
func (s *step) authorize() error {
	if s.Actor.Operator {
		return nil
	}
	for _, rule := range authority {
		if !rule.when(s) {
			continue
		}
		for _, need := range rule.needs {
			if lacking := need(s); lacking != nil {
				return s.denied(rule.doing, s.ref, lacking)
			}
		}
	}
	return nil
}

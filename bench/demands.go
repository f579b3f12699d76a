package main

import (
	"fmt"

	"github.com/ontogate/ontogate/internal/model"
)

// demands are markings and a classification in the shape that the peers' languages can hold.
// Neither has lists of lists, and the workload never puts two release lists over one file.
type demands struct{ allOf, anyOf []model.ID }

// and adds what an entity itself demands.
func (d demands) and(e *model.Entity, scheme model.Scheme) (demands, error) {
	d.allOf = append(d.allOf[:len(d.allOf):len(d.allOf)], e.Markings...)
	for _, clause := range scheme.Clauses(e.Classification) {
		switch {
		case len(clause) == 1:
			d.allOf = append(d.allOf, clause[0])
		case d.anyOf == nil:
			d.anyOf = clause
		default:
			return d, fmt.Errorf("%s is under two release lists, which the peers' models can't hold", e.Ref)
		}
	}
	return d, nil
}

// resourceKinds are the kinds that questions are about, parents first.
var resourceKinds = []model.Kind{model.Project, model.Folder, model.Datasource, model.ObjectType, model.LinkType, model.ActionType}

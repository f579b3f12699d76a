package console

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/ontogate/ontogate/internal/model"
)

// listing is a table of things.
type listing struct {
	Heading string
	// Empty is what to say when there are none.
	Empty string
	// The columns besides the name. One that would say nothing is left out.
	Kinds, Places, Labels bool
	paged[row]
}

// row is what a listing says of one thing: as much as the visitor may know.
type row struct {
	link
	Description    string
	Place          link
	Legacy         bool
	Tags           []model.Tag
	Markings       []link
	Classification string
}

func (v *visit) listing(heading, empty string, refs []model.Ref) *listing {
	l := &listing{Heading: heading, Empty: empty, paged: paginate(v, "page", longPage, refs, v.row)}
	l.Kinds = slices.ContainsFunc(refs, func(ref model.Ref) bool { return ref.Kind != refs[0].Kind })
	l.Labels = slices.ContainsFunc(l.Items, func(r row) bool { return r.Legacy || len(r.Tags)+len(r.Markings)+len(r.Classification) > 0 })
	return l
}

// withPlaces adds the column if any row on the page has a place.
func (l *listing) withPlaces() *listing {
	l.Places = slices.ContainsFunc(l.Items, func(r row) bool { return r.Place.Exists() || r.Legacy })
	return l
}

func (v *visit) row(ref model.Ref) row {
	e := v.show(ref)
	r := row{
		link: linkTo(e), Description: e.Description, Place: v.link(placeOf(e)), Legacy: e.Model.IsLegacy(),
		Tags: e.Tags, Classification: v.classified(e.Classification),
	}
	if ref.Kind != model.Category {
		r.Markings = v.links(model.Marking.Refs(e.Markings))
	}
	return r
}

// placeOf is what a thing is directly in, if the visitor may know.
func placeOf(e *model.Entry) model.Ref {
	switch {
	case e.Store != "":
		return model.Store.Ref(e.Store)
	case e.Model.IsLegacy():
		return model.Ontology.Ref(e.Ontology)
	default:
		return e.Parent
	}
}

// byKind sorts containers before their contents, and then by ID.
func byKind(refs []model.Ref) []model.Ref {
	slices.SortFunc(refs, func(a, b model.Ref) int { return cmp.Or(a.Kind.Rank()-b.Kind.Rank(), cmp.Compare(a.ID, b.ID)) })
	return refs
}

type homePage struct {
	Portfolios paged[portfolioCard]
	Projects   *listing
}

type portfolioCard struct {
	link
	Description string
	// Projects counts those that the visitor can discover, if they can view the portfolio.
	Projects int
	Viewable bool
}

func showHome(v *visit) error {
	const cards = 8
	body := homePage{
		Projects: v.listing("Projects", "There are no projects that you can see.", v.reader.All(model.Project)),
		Portfolios: paginate(v, "portfolios", cards, v.reader.All(model.Portfolio), func(ref model.Ref) portfolioCard {
			e := v.show(ref)
			return portfolioCard{link: linkTo(e), Description: e.Description, Projects: len(e.Projects), Viewable: e.States(model.FieldProjects)}
		}),
	}
	return v.send(http.StatusOK, "home", page{Title: "Home", Body: body})
}

package policy

import (
	"slices"

	"github.com/ontogate/ontogate/client/filter"
	"github.com/ontogate/ontogate/internal/catalog"
	"github.com/ontogate/ontogate/internal/mirror"
	"github.com/ontogate/ontogate/internal/model"
)

// facts are what a condition can read of one user in one request.
type facts struct {
	user       model.ID
	groups     []model.ID
	held       []model.ID
	attributes model.Attributes
	// disclosed is set once a folded condition spells out a fact other than the user's ID.
	disclosed bool
}

func factsOf(v mirror.View, subject mirror.Subject) (*facts, error) {
	user, err := catalog.Get(v, model.User.Ref(subject.User))
	if err != nil {
		return nil, err
	}
	held, err := v.Held(subject)
	if err != nil {
		return nil, err
	}
	return &facts{user: subject.User, groups: v.Groups(subject.User), held: held, attributes: user.Attributes}, nil
}

func (f *facts) meets(protection model.Protection) bool {
	return !slices.ContainsFunc(protection, func(clause model.Clause) bool {
		return !slices.ContainsFunc(clause, func(marking model.ID) bool { return slices.Contains(f.held, marking) })
	})
}

// fold decides all of a condition that doesn't depend on the object. What a policy shouldn't
// contain, such as an empty `all`, is false.
func (f *facts) fold(c *model.Condition) filter.Condition {
	foldEach := func(conditions []model.Condition) []filter.Condition {
		folded := make([]filter.Condition, len(conditions))
		for i := range conditions {
			folded[i] = f.fold(&conditions[i])
		}
		return folded
	}
	switch {
	case c == nil:
		return filter.Constant(true)
	case len(c.All) > 0:
		return filter.AllOf(foldEach(c.All)...)
	case len(c.Any) > 0:
		return filter.AnyOf(foldEach(c.Any)...)
	case c.Right == "":
		return f.compare(f.read(c.Left), c.Op, side{values: c.Value})
	default:
		return f.compare(f.read(c.Left), c.Op, f.read(c.Right))
	}
}

// side is one operand: a property, or values. With neither it is missing.
type side struct {
	property string
	values   []string
	// private is set for values that not everybody may know of the user.
	private bool
}

func (s side) missing() bool { return s.property == "" && s.values == nil }

func (f *facts) read(operand model.Operand) side {
	if property, ok := operand.Property(); ok {
		return side{property: string(property)}
	}
	if attribute, ok := operand.Attribute(); ok {
		return side{values: f.attributes[attribute], private: true}
	}
	switch operand {
	case model.UserID:
		return side{values: []string{string(f.user)}}
	case model.UserGroups:
		return side{values: model.Texts(f.groups), private: true}
	case model.UserMarkings:
		return side{values: model.Texts(f.held), private: true}
	default:
		return side{}
	}
}

// operators has each operator as it reads from left to right, and from right to left.
var operators = map[model.Operator]struct{ forward, reversed filter.Op }{
	model.Equals:     {filter.Equals, filter.Equals},
	model.Intersects: {filter.Intersects, filter.Intersects},
	model.SubsetOf:   {filter.SubsetOf, filter.SupersetOf},
	model.SupersetOf: {filter.SupersetOf, filter.SubsetOf},
}

func (f *facts) compare(left side, operator model.Operator, right side) filter.Condition {
	ops, known := operators[operator]
	op := ops.forward
	if left.property == "" && right.property != "" {
		left, op, right = right, ops.reversed, left
	}
	values := model.SortedSet(right.values)
	switch {
	case !known || left.missing() || right.missing():
		return filter.Constant(false)
	case right.property != "":
		return filter.Condition{Op: op, Property: left.property, Other: right.property}
	case op == filter.Equals && len(values) != 1, op == filter.Intersects && len(values) == 0:
		return filter.Constant(false)
	case left.property == "":
		return decide(model.SortedSet(left.values), op, values)
	default:
		f.disclosed = f.disclosed || right.private
		return filter.Condition{Op: op, Property: left.property, Values: values}
	}
}

// decide compares two known lists by the row filter itself, so that the operators have one
// meaning. An attribute is always stored as a list, and one with one value is that value.
func decide(left []string, op filter.Op, right []string) filter.Condition {
	const name = "left"
	row := filter.Row{name: append([]string{}, left...)}
	if len(left) == 1 {
		row[name] = left[0]
	}
	matcher, err := filter.Filter{Allowed: true, Rows: filter.Condition{Op: op, Property: name, Values: right}}.Compile()
	return filter.Constant(err == nil && matcher.Matches(row))
}

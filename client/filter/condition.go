package filter

import (
	"errors"
	"fmt"
	"slices"
	"unicode/utf8"
)

// Op is what a condition does.
type Op string

// The constants and the connectives. There is no negation.
const (
	Never  Op = "never"
	Always Op = "always"
	All    Op = "all"
	Any    Op = "any"
)

// The comparisons. Values compare exactly, as text, and a null or missing operand makes a
// comparison false. To all but Equals, a single value is a list of one.
const (
	// Equals is true of two single values that are the same. A list in a row equals nothing.
	Equals Op = "equals"
	// Intersects is true when the two sides share a value.
	Intersects Op = "intersects"
	// SubsetOf is true when each of the property's values is on the other side.
	SubsetOf Op = "subset_of"
	// SupersetOf is true when the property has each value of the other side.
	SupersetOf Op = "superset_of"
)

// maxDepth is well past what a server accepts in a policy. It bounds recursion on a bad filter.
const maxDepth = 64

// Condition is a test on one object. The zero Condition is false, like Never.
type Condition struct {
	Op Op `json:"op,omitempty"`
	// Parts are the conditions that All or Any joins. There is at least one.
	Parts []Condition `json:"parts,omitempty"`
	// Property is the left side of a comparison.
	Property string `json:"property,omitempty"`
	// Other is the property on the right side. Where it is empty, the right side is Values.
	Other string `json:"other,omitempty"`
	// Values may be an empty list, except that Equals takes exactly one.
	Values []string `json:"values,omitempty"`
}

// Constant is Always for true, and Never for false.
func Constant(truth bool) Condition {
	if truth {
		return Condition{Op: Always}
	}
	return Condition{Op: Never}
}

// AllOf joins conditions that must all be true, and leaves out the constants.
func AllOf(parts ...Condition) Condition { return join(All, Always, Never, parts) }

// AnyOf joins conditions of which one must be true, and leaves out the constants.
func AnyOf(parts ...Condition) Condition { return join(Any, Never, Always, parts) }

func join(op, neutral, decisive Op, parts []Condition) Condition {
	var kept []Condition
	for _, part := range parts {
		switch part.op() {
		case decisive:
			return Condition{Op: decisive}
		case neutral:
		default:
			kept = append(kept, part)
		}
	}
	switch len(kept) {
	case 0:
		return Condition{Op: neutral}
	case 1:
		return kept[0]
	default:
		return Condition{Op: op, Parts: kept}
	}
}

func (c Condition) op() Op {
	if c.Op == "" {
		return Never
	}
	return c.Op
}

func (c Condition) appendReads(reads []string) []string {
	for _, part := range c.Parts {
		reads = part.appendReads(reads)
	}
	for _, property := range []string{c.Property, c.Other} {
		if property != "" {
			reads = append(reads, property)
		}
	}
	return reads
}

func (c Condition) validate(depth int) error {
	hasOperands := c.Property != "" || c.Other != "" || len(c.Values) > 0
	switch c.op() {
	case Never, Always:
		if hasOperands || len(c.Parts) > 0 {
			return fmt.Errorf("%s takes no operands", c.op())
		}
		return nil
	case All, Any:
		if hasOperands || len(c.Parts) == 0 {
			return fmt.Errorf("%s takes one or more parts, and nothing else", c.Op)
		}
		if depth >= maxDepth {
			return fmt.Errorf("conditions are nested more than %d deep", maxDepth)
		}
		for _, part := range c.Parts {
			if err := part.validate(depth + 1); err != nil {
				return err
			}
		}
		return nil
	case Equals, Intersects, SubsetOf, SupersetOf:
		return c.validateComparison()
	default:
		return fmt.Errorf("the operator %q is unknown: this client may be older than the server", c.Op)
	}
}

func (c Condition) validateComparison() error {
	switch {
	case c.Property == "" || len(c.Parts) > 0 || (c.Other != "" && len(c.Values) > 0):
		return fmt.Errorf("%s takes a property, and either another property or values", c.Op)
	case c.Op == Equals && c.Other == "" && len(c.Values) != 1:
		return errors.New("equals takes exactly one value")
	case slices.ContainsFunc(c.Values, func(value string) bool { return !utf8.ValidString(value) }):
		return errors.New("a value is not UTF-8")
	}
	return nil
}

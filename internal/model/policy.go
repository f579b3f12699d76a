package model

import (
	"iter"
	"slices"
	"strings"
)

// PropertyID names a property among those of its object type.
type PropertyID string

// Property is one column of an object type.
type Property struct {
	ID PropertyID `json:"id"`
	// Name and Type are for people. No decision reads them.
	Name string `json:"name,omitempty"`
	Type string `json:"type,omitempty"`
	// Datasource is where the values come from: the type's first datasource, unless stated.
	Datasource ID `json:"datasource,omitempty"`
}

// Policy guards the objects of a type, or some of their properties.
type Policy struct {
	Markings       []ID           `json:"markings,omitempty"`
	Classification Classification `json:"classification,omitempty"`
	// Rows is the condition that an object must meet. Nil is always met.
	Rows *Condition `json:"rows,omitempty"`
}

// PropertyPolicy makes its properties null wherever it fails.
type PropertyPolicy struct {
	Properties []PropertyID `json:"properties"`
	Policy
}

// Protection is what the policy's markings and classification demand.
func (p Policy) Protection(scheme Scheme) Protection {
	return slices.Concat(PlainProtection(p.Markings), scheme.Protection(p.Classification))
}

// Operator compares two operands.
type Operator string

// The operators. There is no negation, so that holding less never shows more.
const (
	Equals     Operator = "equals"
	Intersects Operator = "intersects"
	SubsetOf   Operator = "subset_of"
	SupersetOf Operator = "superset_of"
)

// Operators lists the operators.
var Operators = []Operator{Equals, Intersects, SubsetOf, SupersetOf}

// ParseOperator reads an operator in any letter case.
func ParseOperator(text string) (Operator, error) {
	return parseWord("comparison", text, Operators)
}

// Operand is property.ID, user.id, user.groups, user.markings or user.ATTRIBUTE.
type Operand string

// The operands that every user has. No attribute can take their names.
const (
	UserID       Operand = "user.id"
	UserGroups   Operand = "user.groups"
	UserMarkings Operand = "user.markings"
)

// Property returns the property that the operand reads, if it reads one.
func (o Operand) Property() (PropertyID, bool) {
	id, ok := strings.CutPrefix(string(o), "property.")
	return PropertyID(id), ok && id != ""
}

// Attribute returns the user's attribute that the operand reads, if it reads one.
func (o Operand) Attribute() (string, bool) {
	name, ok := strings.CutPrefix(string(o), "user.")
	return name, ok && name != "" && o != UserID && o != UserGroups && o != UserMarkings
}

// Condition is exactly one of: All, Any, or a comparison of Left with Right or with Value.
// A list that was stated but is empty is not nil.
type Condition struct {
	All   []Condition `json:"all,omitzero"`
	Any   []Condition `json:"any,omitzero"`
	Left  Operand     `json:"left,omitempty"`
	Op    Operator    `json:"op,omitempty"`
	Right Operand     `json:"right,omitempty"`
	// Value is a fixed right operand. A single value is a list of one.
	Value []string `json:"value,omitzero"`
}

// Operands yields every operand that the condition reads. A nil condition reads none.
func (c *Condition) Operands() iter.Seq[Operand] {
	return func(yield func(Operand) bool) { c.eachOperand(yield) }
}

func (c *Condition) eachOperand(yield func(Operand) bool) bool {
	if c == nil {
		return true
	}
	for _, part := range slices.Concat(c.All, c.Any) {
		if !part.eachOperand(yield) {
			return false
		}
	}
	return (c.Left == "" || yield(c.Left)) && (c.Right == "" || yield(c.Right))
}

// Reads reports whether the condition reads the operand.
func (c *Condition) Reads(operand Operand) bool {
	return !c.eachOperand(func(read Operand) bool { return read != operand })
}

// Equal reports whether two conditions, either of which may be nil, are written the same.
func (c *Condition) Equal(other *Condition) bool {
	if c == nil || other == nil {
		return c == other
	}
	equal := func(a, b Condition) bool { return a.Equal(&b) }
	return c.Left == other.Left && c.Op == other.Op && c.Right == other.Right && slices.Equal(c.Value, other.Value) &&
		slices.EqualFunc(c.All, other.All, equal) && slices.EqualFunc(c.Any, other.Any, equal)
}

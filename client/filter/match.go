package filter

import "slices"

// Row is one object: its properties' true values, by ID.
//
// A value is a string, a bool, an integer, a float64, a json.Number, a pointer to or a
// driver.Valuer of one of those, or a slice of them. Decode JSON with UseNumber, so that numbers
// compare as they were written. A nil slice, and a value of any other type, compare as null.
type Row = map[string]any

// Matcher applies a filter to rows in memory. It is safe for concurrent use. The zero Matcher
// shows nothing.
type Matcher struct {
	rows       test
	properties []guardedProperty
}

type test func(Row) bool

type guardedProperty struct {
	id    string
	shown test
}

// Compile prepares the filter for many rows. With an error, the Matcher shows nothing.
func (f Filter) Compile() (Matcher, error) {
	if err := f.Validate(); err != nil || !f.Allowed {
		return Matcher{}, err
	}
	m := Matcher{rows: compile(f.Rows)}
	for _, property := range f.Properties {
		m.properties = append(m.properties, guardedProperty{property.ID, compile(property.Shown)})
	}
	return m, nil
}

// Matches reports whether the user sees the object at all.
func (m Matcher) Matches(row Row) bool { return m.rows != nil && m.rows(row) }

// Apply returns the object as the user sees it, or false if they don't. The result has each
// declared property and nothing else, with nil for what is hidden or absent. Row is not changed.
func (m Matcher) Apply(row Row) (Row, bool) {
	if !m.Matches(row) {
		return nil, false
	}
	seen := make(Row, len(m.properties))
	for _, property := range m.properties {
		var value any
		if property.shown(row) {
			value = row[property.id]
		}
		seen[property.id] = value
	}
	return seen, true
}

// short is the length up to which a list is searched, and kept on the stack, rather than hashed.
const short = 8

func compile(c Condition) test {
	switch c.op() {
	case Always:
		return func(Row) bool { return true }
	case All, Any:
		return compileJoin(c)
	case Equals:
		return compileEquals(c)
	case Intersects, SubsetOf, SupersetOf:
		return compileLists(c)
	default:
		return func(Row) bool { return false }
	}
}

func compileJoin(c Condition) test {
	parts := make([]test, len(c.Parts))
	for i, part := range c.Parts {
		parts[i] = compile(part)
	}
	decisive := c.Op == Any
	return func(row Row) bool {
		for _, part := range parts {
			if part(row) == decisive {
				return decisive
			}
		}
		return !decisive
	}
}

func compileEquals(c Condition) test {
	if c.Other != "" {
		return func(row Row) bool {
			left, hasLeft := text(row[c.Property])
			right, hasRight := text(row[c.Other])
			return hasLeft && hasRight && left == right
		}
	}
	want := c.Values[0]
	return func(row Row) bool {
		left, ok := text(row[c.Property])
		return ok && left == want
	}
}

func compileLists(c Condition) test {
	fixed := newSet(operand{texts: slices.Clone(c.Values)})
	return func(row Row) bool {
		var leftScratch, rightScratch [short]string
		left, ok := readOperand(row[c.Property], leftScratch[:0])
		if !ok {
			return false
		}
		right := fixed
		if c.Other != "" {
			other, ok := readOperand(row[c.Other], rightScratch[:0])
			if !ok {
				return false
			}
			right = newSet(other)
		}
		switch c.Op {
		case Intersects:
			return right.hasAny(left)
		case SubsetOf:
			return right.hasAll(left)
		default:
			return newSet(left).hasAll(right.operand)
		}
	}
}

// set is an operand that is quick to search, however long.
type set struct {
	operand
	index map[string]bool
}

func newSet(o operand) set {
	s := set{operand: o}
	if len(o.texts) > short {
		s.index = make(map[string]bool, len(o.texts))
		for _, value := range o.texts {
			s.index[value] = true
		}
	}
	return s
}

func (s set) has(value string) bool {
	if s.index != nil {
		return s.index[value]
	}
	return slices.Contains(s.texts, value)
}

func (s set) hasAny(o operand) bool { return slices.ContainsFunc(o.texts, s.has) }

func (s set) hasAll(o operand) bool {
	return !o.gaps && !slices.ContainsFunc(o.texts, func(value string) bool { return !s.has(value) })
}

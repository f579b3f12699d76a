package filter

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Dialect is a database's flavour of SQL.
type Dialect string

// The dialects. SQLite must be 3.38 or later, for its JSON operators.
const (
	Postgres Dialect = "postgres"
	SQLite   Dialect = "sqlite"
)

// ColumnType says how a column's values become text, where the database can't tell or an index
// depends on it.
type ColumnType string

// The column types. Stating none is right for text, and gives the right rows for every other
// type but a boolean in SQLite.
const (
	// Integer lets an equality use the index of a Postgres integer column.
	Integer ColumnType = "integer"
	// UUID lets an equality use the index of a Postgres uuid column.
	UUID ColumnType = "uuid"
	// Boolean reads SQLite's 1 and 0 as true and false.
	Boolean ColumnType = "boolean"
)

// Column says where and how a property is stored.
type Column struct {
	// Name is the property's ID unless stated.
	Name string
	// List is set for a column of lists: an array in Postgres, the text of a JSON array in SQLite.
	List bool
	// Type is optional, and is not read for a list.
	Type ColumnType
}

// SQLOptions describes the table that holds the objects.
type SQLOptions struct {
	// Table, if set, qualifies each column. It is one identifier: a table's name or its alias.
	Table string
	// Columns describes properties, by ID. Those left out are single values, in a column of
	// their own name. An entry for a property that the type no longer has is ignored.
	Columns map[string]Column
	// ArgsBefore is how many arguments of your own come before the filter's in the statement.
	ArgsBefore int
}

// Query is the two parts of SELECT … FROM your_table WHERE …, with their arguments.
type Query struct {
	// Select lists each declared property under its ID, null where it is hidden.
	Select string `json:"select"`
	// Where is true of the rows that the user sees, and false or null of the rest. It can be
	// joined to other conditions as it is.
	Where string `json:"where"`
	// Args are for a statement with both parts. Placeholders are numbered, and each argument is a
	// string, a whole list being one.
	Args []any `json:"args"`
	// WhereArgs are for a statement that uses Where alone, such as a count.
	WhereArgs []any `json:"-"`
}

// Comparisons stand for the constants, because SQLite reads TRUE as a column if there is one.
const (
	sqlTrue  = "1 = 1"
	sqlFalse = "1 = 0"
)

// SQL writes the filter for a database. Every value is a bound argument, and every identifier is
// quoted. For a user who is denied, and with an error, the Query matches no row.
func (f Filter) SQL(d Dialect, o SQLOptions) (Query, error) {
	nothing := Query{Select: "NULL", Where: sqlFalse, Args: []any{}}
	b := &builder{options: o, args: []any{}, numbers: map[binding]int{}}
	switch d {
	case Postgres:
		b.dialect = postgres{b}
	case SQLite:
		b.dialect = sqlite{b}
	default:
		return nothing, fmt.Errorf("the SQL dialect %q is unknown: use %s or %s", d, Postgres, SQLite)
	}
	if err := f.Validate(); err != nil || !f.Allowed {
		return nothing, err
	}
	if err := b.checkColumns(f); err != nil {
		return nothing, err
	}
	where := b.condition(f.Rows)
	whereArgs := slices.Clip(b.args)
	selected := make([]string, len(f.Properties))
	for i, property := range f.Properties {
		selected[i] = b.value(property) + " AS " + b.quote(property.ID)
	}
	return Query{Select: cmp.Or(strings.Join(selected, ", "), "NULL"), Where: where, Args: b.args, WhereArgs: whereArgs}, nil
}

// dialect is what differs between databases.
type dialect interface {
	quote(identifier string) string
	// fold returns the same for two names that the database takes for one column.
	fold(name string) string
	placeholderMark() string
	withValues(op Op, left column, values []string) string
	withColumn(op Op, left, right column) string
}

// column is a Column with its reference written in SQL.
type column struct {
	Column
	sql string
}

// binding is an argument. Postgres gives each placeholder one type, so the cast is part of it.
type binding struct{ value, cast string }

type builder struct {
	dialect
	options SQLOptions
	args    []any
	numbers map[binding]int
}

// bind returns the placeholder for a value. Repeats share one, so that a policy on hundreds of
// properties doesn't send its values hundreds of times.
func (b *builder) bind(value, cast string) string {
	number, ok := b.numbers[binding{value, cast}]
	if !ok {
		b.args = append(b.args, value)
		number = b.options.ArgsBefore + len(b.args)
		b.numbers[binding{value, cast}] = number
	}
	return b.placeholderMark() + strconv.Itoa(number) + cast
}

func (b *builder) column(property string) column {
	c := column{Column: b.options.Columns[property]}
	c.Name = cmp.Or(c.Name, property)
	c.sql = b.quote(c.Name)
	if b.options.Table != "" {
		c.sql = b.quote(b.options.Table) + "." + c.sql
	}
	return c
}

// checkColumns refuses a description under which a hidden value could come out under another
// property's name, or a condition could read the wrong column.
func (b *builder) checkColumns(f Filter) error {
	if b.options.ArgsBefore < 0 {
		return fmt.Errorf("ArgsBefore is %d, and can't be negative", b.options.ArgsBefore)
	}
	properties := f.Needs()
	for _, property := range f.Properties {
		properties = append(properties, property.ID)
	}
	owners := map[string]string{}
	for _, property := range properties {
		c := b.column(property)
		if strings.ContainsRune(b.options.Table+property+c.Name, 0) {
			return fmt.Errorf("the table or column for the property %q has a NUL in its name", property)
		}
		if !slices.Contains([]ColumnType{"", Integer, UUID, Boolean}, c.Type) {
			return fmt.Errorf("the column type %q is unknown: use %s, %s, %s or none", c.Type, Integer, UUID, Boolean)
		}
		if owner, taken := owners[b.fold(c.Name)]; taken && owner != property {
			return fmt.Errorf("the properties %q and %q would read the same column: give each its own", owner, property)
		}
		owners[b.fold(c.Name)] = property
	}
	return nil
}

func (b *builder) value(property Property) string {
	switch property.Shown.op() {
	case Never:
		return "NULL"
	case Always:
		return b.column(property.ID).sql
	default:
		return "CASE WHEN " + b.condition(property.Shown) + " THEN " + b.column(property.ID).sql + " END"
	}
}

func (b *builder) condition(c Condition) string {
	switch c.op() {
	case Always:
		return sqlTrue
	case All, Any:
		parts := make([]string, len(c.Parts))
		for i, part := range c.Parts {
			parts[i] = b.condition(part)
		}
		if c.Op == All {
			return and(parts...)
		}
		return "(" + strings.Join(parts, " OR ") + ")"
	case Equals, Intersects, SubsetOf, SupersetOf:
		return b.comparison(c)
	default:
		return sqlFalse
	}
}

func (b *builder) comparison(c Condition) string {
	left := b.column(c.Property)
	if c.Other != "" {
		right := b.column(c.Other)
		switch {
		case c.Op == Equals && (left.List || right.List):
			return sqlFalse
		case c.Op == SupersetOf:
			return b.withColumn(SubsetOf, right, left)
		default:
			return b.withColumn(c.Op, left, right)
		}
	}
	values := slices.Compact(slices.Sorted(slices.Values(c.Values)))
	switch {
	case c.Op == Equals && left.List, c.Op == SupersetOf && !left.List && len(values) > 1:
		return sqlFalse
	case c.Op == SupersetOf && !left.List && len(values) == 0:
		return left.sql + " IS NOT NULL"
	default:
		// For a single value, each comparison that is left asks whether it is among the values.
		return b.withValues(c.Op, left, values)
	}
}

func and(parts ...string) string { return "(" + strings.Join(parts, " AND ") + ")" }

package filter_test

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ontogate/ontogate/client/filter"
)

// where shows the property p of the rows that meet a condition.
func where(c filter.Condition) filter.Filter {
	return filter.Filter{Allowed: true, Rows: c, Properties: []filter.Property{{ID: "p", Shown: filter.Constant(true)}}}
}

func is(op filter.Op, values ...string) filter.Condition {
	return filter.Condition{Op: op, Property: "p", Values: values}
}

func numbered(n int) []string {
	values := make([]string, n)
	for i := range values {
		values[i] = fmt.Sprint("v", i)
	}
	return values
}

func TestValuesCompareAsText(t *testing.T) {
	type region string
	for _, c := range []struct {
		value any
		test  filter.Condition
		want  bool
	}{
		{7, is(filter.Equals, "7"), true},
		{uint8(7), is(filter.Equals, "07"), false},
		{7.0, is(filter.Equals, "7"), true},
		{json.Number("7.0"), is(filter.Equals, "7"), false},
		{float64(9007199254740993), is(filter.Equals, "9007199254740992"), false},
		{math.NaN(), is(filter.Equals, "NaN"), false},
		{true, is(filter.Equals, "true"), true},
		{region("a"), is(filter.Equals, "a"), true},
		{new("a"), is(filter.Equals, "a"), true},
		{(*string)(nil), is(filter.SupersetOf), false},
		{sql.NullString{String: "a", Valid: true}, is(filter.Equals, "a"), true},
		{sql.NullString{}, is(filter.Equals, ""), false},
		{(*sql.NullString)(nil), is(filter.Equals, ""), false},
		{[]string{"a"}, is(filter.Equals, "a"), false},
		{[]string{}, is(filter.SubsetOf), true},
		{[]string(nil), is(filter.SubsetOf, "a"), false},
		{[]byte{}, is(filter.SubsetOf, "a"), false},
		{[]int{1, 2}, is(filter.SupersetOf, "2"), true},
		{[]any{"a", nil}, is(filter.SubsetOf, "a"), false},
		{[]any{"a", nil}, is(filter.Intersects, "a"), true},
		{[]any{[]any{"a"}}, is(filter.Intersects, "a"), false},
		{map[string]any{}, is(filter.SubsetOf, "a"), false},
		{time.Time{}, is(filter.SupersetOf), false},
		{numbered(50), is(filter.SubsetOf, numbered(50)...), true},
		{numbered(50), is(filter.SubsetOf, numbered(49)...), false},
		{numbered(50), is(filter.SupersetOf, numbered(49)...), true},
	} {
		matcher, err := where(c.test).Compile()
		require.NoError(t, err)
		require.Equal(t, c.want, matcher.Matches(filter.Row{"p": c.value}), "%#v %v", c.value, c.test)
	}
}

func TestWhatIsMalformedShowsNothing(t *testing.T) {
	always := filter.Constant(true)
	deep := always
	for range 100 {
		deep = filter.Condition{Op: filter.All, Parts: []filter.Condition{deep}}
	}
	for name, f := range map[string]filter.Filter{
		"empty all":            where(filter.Condition{Op: filter.All}),
		"unknown operator":     where(filter.Condition{Op: filter.Any, Parts: []filter.Condition{always, is("unless", "a")}}),
		"equals of two":        where(is(filter.Equals, "a", "b")),
		"no property":          where(filter.Condition{Op: filter.SupersetOf}),
		"two right sides":      where(filter.Condition{Op: filter.Equals, Property: "p", Other: "p", Values: []string{"a"}}),
		"always with operands": where(is(filter.Always, "b")),
		"not UTF-8":            where(is(filter.Intersects, "a", "\xff")),
		"too deep":             where(deep),
		"repeated property":    {Allowed: true, Rows: always, Properties: []filter.Property{{ID: "p"}, {ID: "p", Shown: always}}},
		"bad property":         {Allowed: true, Rows: always, Properties: []filter.Property{{ID: "p", Shown: is("unless")}}},
	} {
		matcher, err := f.Compile()
		require.ErrorIs(t, err, filter.ErrMalformed, name)
		require.False(t, matcher.Matches(filter.Row{"p": "a"}), name)
		query, err := f.SQL(filter.Postgres, filter.SQLOptions{})
		require.ErrorIs(t, err, filter.ErrMalformed, name)
		require.Equal(t, "1 = 0", query.Where, name)
	}
	for _, f := range []filter.Filter{{}, {Allowed: true}, {Rows: always}} {
		matcher, err := f.Compile()
		require.NoError(t, err)
		require.False(t, matcher.Matches(filter.Row{"p": "a"}))
		query, err := f.SQL(filter.SQLite, filter.SQLOptions{})
		require.NoError(t, err)
		require.Equal(t, "1 = 0", query.Where)
	}
}

// BenchmarkMatcher makes all three comparisons on every row, and about half of the rows pass.
func BenchmarkMatcher(b *testing.B) {
	f := filter.Filter{Allowed: true, Rows: filter.AllOf(
		filter.Condition{Op: filter.SubsetOf, Property: "needs", Values: numbered(20)},
		filter.AnyOf(
			filter.Condition{Op: filter.Equals, Property: "manager", Values: []string{"ana"}},
			filter.Condition{Op: filter.Intersects, Property: "region", Values: []string{"EMEA", "AMER"}},
		),
	)}
	for _, id := range []string{"id", "name", "manager", "region", "needs", "rent"} {
		f.Properties = append(f.Properties, filter.Property{ID: id, Shown: filter.Constant(id != "rent")})
	}
	matcher, err := f.Compile()
	require.NoError(b, err)
	rows := make([]filter.Row, 1<<12)
	for i := range rows {
		rows[i] = filter.Row{
			"id": i, "name": fmt.Sprint("Building ", i), "manager": fmt.Sprint("user", i%100), "rent": i,
			"region": []string{"EMEA", "APAC"}[i%2], "needs": []any{fmt.Sprint("v", i%20), fmt.Sprint("v", i%7)},
		}
	}
	measure := func(name string, passes func(filter.Row) bool) {
		b.Run(name, func(b *testing.B) {
			passed := 0
			for i := 0; b.Loop(); i++ {
				if passes(rows[i%len(rows)]) {
					passed++
				}
			}
			require.Equal(b, (b.N+1)/2, passed)
			b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "rows/s")
		})
	}
	measure("Matches", matcher.Matches)
	measure("Apply", func(row filter.Row) bool {
		_, ok := matcher.Apply(row)
		return ok
	})
}

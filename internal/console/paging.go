package console

import (
	"maps"
	"strconv"
)

// How many items a page has: in the body of a page, and in its side panel.
const (
	longPage  = 50
	shortPage = 20
)

// paged is one page of a list.
type paged[T any] struct {
	Items []T
	Pager pager
}

// pager says where a page is in its list. Previous and Next are empty at the ends.
type pager struct {
	First, Last, Total int
	Previous, Next     string
}

// paginate takes the page that a query parameter names, and prepares only the items on it. Each
// list on a page has a parameter of its own.
func paginate[In, Out any](v *visit, parameter string, size int, all []In, prepare func(In) Out) paged[Out] {
	pages := max(1, (len(all)+size-1)/size)
	current, _ := strconv.Atoi(v.query.Get(parameter))
	current = min(max(current, 1), pages)
	start, end := (current-1)*size, min(current*size, len(all))
	p := paged[Out]{Pager: pager{First: start + 1, Last: end, Total: len(all)}}
	for _, item := range all[start:end] {
		p.Items = append(p.Items, prepare(item))
	}
	if current > 1 {
		p.Pager.Previous = v.here(parameter, strconv.Itoa(current-1))
	}
	if current < pages {
		p.Pager.Next = v.here(parameter, strconv.Itoa(current+1))
	}
	return p
}

// here is the address of this page with one parameter changed, or with an empty value removed.
func (v *visit) here(parameter, value string) string {
	query := maps.Clone(v.query)
	query.Del("done")
	query.Set(parameter, value)
	if value == "" {
		query.Del(parameter)
	}
	return withQuery(v.request.URL.Path, query)
}

package client

import (
	"context"
	"iter"

	pb "github.com/ontogate/ontogate/api/ontogate/v1"
)

// ListQuery asks for the resources of one kind on which a user has a permission.
type ListQuery struct {
	Kind       Kind
	Permission Permission
	// Subject is the user; if empty, the acting user.
	Subject Ref
	// Tag, if set, keeps only what has it.
	Tag string
	// Portfolio, if set, keeps only what is in the projects of the portfolio with this ID.
	Portfolio string
}

// Page asks for one part of a sorted list. The zero Page is the first, at the server's own size.
type Page struct {
	Size uint32
	// Cursor is the Next of the page before, for the same question.
	Cursor string
}

// Listing is one page of references, sorted.
type Listing struct {
	Refs []Ref `json:"refs"`
	// Next is the cursor of the next page, and empty on the last.
	Next string `json:"next,omitempty"`
	Stamp
}

// ListPage returns one page of resources.
func (c *Client) ListPage(ctx context.Context, query ListQuery, page Page) (Listing, error) {
	response, err := read(ctx, c, c.access.List, &pb.ListRequest{
		Kind: string(query.Kind), Permission: string(query.Permission), Subject: string(query.Subject),
		Tag: query.Tag, Portfolio: query.Portfolio, Page: page.wire(), Options: c.readOptions(),
	})
	if err != nil {
		return Listing{}, err
	}
	return Listing{Refs: words[Ref](response.GetResources()), Next: response.GetNextCursor(), Stamp: stampFrom(response.GetStamp())}, nil
}

// WhoPage returns one page of the users who have a permission on a resource.
func (c *Client) WhoPage(ctx context.Context, resource Ref, permission Permission, page Page) (Listing, error) {
	response, err := read(ctx, c, c.access.Who, &pb.WhoRequest{
		Resource: string(resource), Permission: string(permission), Page: page.wire(), Options: c.readOptions(),
	})
	if err != nil {
		return Listing{}, err
	}
	return Listing{Refs: words[Ref](response.GetSubjects()), Next: response.GetNextCursor(), Stamp: stampFrom(response.GetStamp())}, nil
}

// List yields every resource, in order, fetching pages as it goes. An error ends it.
func (c *Client) List(ctx context.Context, query ListQuery) iter.Seq2[Ref, error] {
	return pages(func(page Page) (Listing, error) { return c.ListPage(ctx, query, page) })
}

// Who yields every user who has a permission on a resource, in order. An error ends it.
func (c *Client) Who(ctx context.Context, resource Ref, permission Permission) iter.Seq2[Ref, error] {
	return pages(func(page Page) (Listing, error) { return c.WhoPage(ctx, resource, permission, page) })
}

// Collect gathers all that [Client.List] or [Client.Who] yields, or nothing if it fails.
func Collect(refs iter.Seq2[Ref, error]) ([]Ref, error) {
	var all []Ref
	for ref, err := range refs {
		if err != nil {
			return nil, err
		}
		all = append(all, ref)
	}
	return all, nil
}

// iteratorPage is large because the server works a list out again for each page.
const iteratorPage = 10_000

func pages(fetch func(Page) (Listing, error)) iter.Seq2[Ref, error] {
	return func(yield func(Ref, error) bool) {
		page := Page{Size: iteratorPage}
		for {
			listing, err := fetch(page)
			if err != nil {
				yield("", err)
				return
			}
			for _, ref := range listing.Refs {
				if !yield(ref, nil) {
					return
				}
			}
			if page.Cursor = listing.Next; page.Cursor == "" {
				return
			}
		}
	}
}

func (p Page) wire() *pb.Page { return &pb.Page{Size: p.Size, Cursor: p.Cursor} }

package access

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/base64"
	"slices"
	"strings"

	"github.com/ontogate/ontogate/internal/model"
)

// MaxPageSize keeps a page of the longest IDs under gRPC's 4 MiB.
const MaxPageSize = 10_000

// Page asks for one part of a sorted list.
//
// A cursor holds the last ID of its page, not a revision. So each page is as fresh as any other
// answer, any server can give it, and whatever stays in the list throughout comes exactly once.
type Page struct {
	// Size is the most to return. Zero, or anything over MaxPageSize, means MaxPageSize.
	Size int
	// Cursor is the Next of the page before, for the same question.
	Cursor string
}

// pager cuts one page out of the whole answer to a question.
type pager struct {
	// question is a digest that ties a cursor to the question it came from.
	question []byte
	after    model.ID
	size     int
}

// of reads the page of the question that the words make up.
func (p Page) of(words ...string) (pager, error) {
	if p.Size < 0 {
		return pager{}, model.Errorf(model.Invalid, "a page's size can't be negative")
	}
	digest := sha256.Sum256([]byte(strings.Join(words, "\x00")))
	pages := pager{question: digest[:8], size: min(cmp.Or(p.Size, MaxPageSize), MaxPageSize)}
	if p.Cursor == "" {
		return pages, nil
	}
	raw, err := base64.RawURLEncoding.DecodeString(p.Cursor)
	after, ok := bytes.CutPrefix(raw, pages.question)
	if err != nil || !ok {
		return pager{}, model.Errorf(model.Invalid, "the cursor doesn't belong to this question: pass it unchanged, or start again without one")
	}
	pages.after = model.ID(after)
	return pages, nil
}

func (p pager) cut(kind model.Kind, sorted []model.ID, stamp Stamp) Listing {
	start, found := slices.BinarySearch(sorted, p.after)
	if found {
		start++
	}
	end := min(start+p.size, len(sorted))
	listing := Listing{Refs: kind.Refs(sorted[start:end]), Stamp: stamp}
	if end < len(sorted) {
		listing.Next = base64.RawURLEncoding.EncodeToString(slices.Concat(p.question, []byte(sorted[end-1])))
	}
	return listing
}

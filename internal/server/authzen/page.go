package authzen

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"

	"github.com/ontogate/ontogate/internal/access"
	"github.com/ontogate/ontogate/internal/model"
)

// maxPage is the size of a page unless the request sets a smaller one.
const maxPage = 10_000

type pageRequest struct {
	Token      string  `json:"token"`
	Limit      uint64  `json:"limit"`
	Properties ignored `json:"properties"`
}

type pageResponse struct {
	NextToken string `json:"next_token"`
	Count     int    `json:"count"`
}

// position is what a page token holds. It needs no signature: every page is authorized afresh.
type position struct {
	// search identifies the question, so that a token isn't taken for another's.
	search string
	limit  uint64
	cursor string
}

func (p *pageRequest) position(asking access.Asking, q access.Question) (position, error) {
	session := asking.Actor.Session
	digest := sha256.Sum256(fmt.Appendf(nil, "%q %q %q %t %q", q.Resource, q.Permission, q.User, session.Scoped, session.Markings))
	at := position{search: hex.EncodeToString(digest[:8])}
	if p == nil {
		return at, nil
	}
	if at.limit = p.Limit; p.Token == "" {
		return at, nil
	}
	decoded, err := base64.RawURLEncoding.DecodeString(p.Token)
	held := strings.SplitN(string(decoded), " ", 3)
	if err == nil && len(held) == 3 && held[0] == at.search {
		// The specification's own example leaves the limit out of the second request.
		if limit, err := strconv.ParseUint(held[1], 10, 64); err == nil && (p.Limit == 0 || p.Limit == limit) {
			return position{search: at.search, limit: limit, cursor: held[2]}, nil
		}
	}
	return position{}, model.Errorf(model.Invalid, "page.token is not from this search: change nothing else between pages, or start again without it")
}

func (p position) size() int {
	if p.limit == 0 {
		return maxPage
	}
	return int(min(p.limit, maxPage))
}

// token is what asks for the page at a cursor, and "" after the last page.
func (p position) token(cursor string) string {
	if cursor == "" {
		return ""
	}
	return base64.RawURLEncoding.EncodeToString(fmt.Appendf(nil, "%s %d %s", p.search, p.limit, cursor))
}

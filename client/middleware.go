package client

import (
	"context"
	"net/http"
)

// Guard lets an HTTP request through only if its user has a permission on its resource.
type Guard struct {
	Client     *Client
	Permission Permission
	// Resource returns what the request is about.
	Resource func(*http.Request) Ref
	// User returns the ID of the user that the service has authenticated, or "" for nobody.
	User func(*http.Request) string
	// OnError, if set, hears of each check that failed, for the service's log.
	OnError func(*http.Request, error)
}

type decisionKey struct{}

// Wrap guards a handler. Nobody gets 401, a denial 403, a malformed ID 400, and an outage 503.
// A resource that doesn't exist is denied like any other, so the status gives nothing away.
func (g Guard) Wrap(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		decision, status := g.decide(r)
		if !decision.Allowed {
			http.Error(w, http.StatusText(status), status)
			return
		}
		next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), decisionKey{}, decision)))
	})
}

// decide returns the decision, and the status to send if it isn't an allow.
func (g Guard) decide(r *http.Request) (Decision, int) {
	user := g.User(r)
	if user == "" {
		return Decision{}, http.StatusUnauthorized
	}
	decision, err := g.Client.Check(r.Context(), g.Resource(r), g.Permission, User(user))
	if err == nil {
		return decision, http.StatusForbidden
	}
	if g.OnError != nil {
		g.OnError(r, err)
	}
	if ReasonOf(err) == Invalid {
		return Decision{}, http.StatusBadRequest
	}
	return Decision{}, http.StatusServiceUnavailable
}

// DecisionFrom returns the decision that let a request through a [Guard], or else a denial.
func DecisionFrom(ctx context.Context) Decision {
	decision, _ := ctx.Value(decisionKey{}).(Decision)
	return decision
}

package client_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ontogate/ontogate/client"
	"github.com/ontogate/ontogate/internal/server"
)

// faulty returns a client whose first requests meet a fault, and whose later ones reach the server.
func faulty(t *testing.T, faults int32, fault http.Handler, config client.Config) (c *client.Client, requests *atomic.Int32) {
	t.Helper()
	target, err := url.Parse(endpoint)
	require.NoError(t, err)
	requests = new(atomic.Int32)
	onward := httputil.NewSingleHostReverseProxy(target)
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if requests.Add(1) <= faults {
			fault.ServeHTTP(w, r)
		} else {
			onward.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(proxy.Close)
	config.Endpoint, config.Token = proxy.URL, token
	c, err = client.New(config)
	require.NoError(t, err)
	t.Cleanup(c.Close)
	return c, requests
}

func respond(status int) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(status) })
}

func TestOnlySafeCallsAreRetried(t *testing.T) {
	lostReply := http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
	check := func(c *client.Client) error {
		_, err := c.Check(t.Context(), "project:estate", client.View, "user:ben")
		return err
	}
	grant := func(options ...client.ChangeOption) func(*client.Client) error {
		return func(c *client.Client) error {
			_, err := c.Grant(t.Context(), "project:estate", client.Owner, "user:amara", options...)
			return err
		}
	}
	for name, test := range map[string]struct {
		call     func(*client.Client) error
		fault    http.Handler
		faults   int32
		want     client.Reason
		requests int32
	}{
		"a read":                        {check, lostReply, 2, "", 3},
		"a read, too often":             {check, lostReply, 3, client.Unavailable, 3},
		"a change whose reply is lost":  {grant(), lostReply, 1, client.Unavailable, 1},
		"a change behind a bad gateway": {grant(), respond(http.StatusBadGateway), 1, client.Unavailable, 1},
		"a change that was turned away": {grant(), server.Starting(), 1, "", 2},
		"a dry run":                     {grant(client.DryRun()), lostReply, 1, "", 2},
		"a proxy's 403":                 {check, respond(http.StatusForbidden), 3, client.Unavailable, 3},
		"a proxy's 404":                 {check, respond(http.StatusNotFound), 3, client.Unavailable, 3},
		"a proxy's empty 200":           {check, respond(http.StatusOK), 3, client.Unavailable, 3},
		"a proxy's 401":                 {check, respond(http.StatusUnauthorized), 3, client.Unauthenticated, 1},
	} {
		t.Run(name, func(t *testing.T) {
			c, requests := faulty(t, test.faults, test.fault, client.Config{})
			require.Equal(t, test.want, client.ReasonOf(test.call(c)))
			require.Equal(t, test.requests, requests.Load())
		})
	}
}

func TestACallHasADeadline(t *testing.T) {
	hang := http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		<-r.Context().Done()
	})
	c, _ := faulty(t, 3, hang, client.Config{Timeout: 50 * time.Millisecond})
	err := c.Ping(t.Context())
	require.ErrorIs(t, err, client.Unavailable)
	require.ErrorIs(t, err, context.DeadlineExceeded)
}

func TestAConnectionFailureIsUnavailable(t *testing.T) {
	gone := httptest.NewServer(respond(http.StatusOK))
	gone.Close()
	for _, grpc := range []bool{false, true} {
		c, err := client.New(client.Config{Endpoint: gone.URL, GRPC: grpc, Attempts: 1})
		require.NoError(t, err)
		_, err = c.Apply(t.Context(), manifest("version: 1"), client.OnProgress(func(client.Progress) {}))
		require.ErrorContains(t, err, "UNAVAILABLE: can't reach the server at "+gone.URL)
		refs, err := client.Collect(c.Who(t.Context(), "project:estate", client.View))
		require.ErrorIs(t, err, client.Unavailable)
		require.Empty(t, refs)
	}
}

func TestTokenSource(t *testing.T) {
	var failure error
	c, err := client.New(client.Config{Endpoint: endpoint, Attempts: 1, TokenSource: func(context.Context) (string, error) { return token, failure }})
	require.NoError(t, err)
	defer c.Close()
	require.NoError(t, c.Ping(t.Context()))
	failure = errors.New("the vault is sealed")
	require.ErrorIs(t, c.Ping(t.Context()), failure)
}

func TestGuardFailsClosed(t *testing.T) {
	down, _ := faulty(t, 1, server.Starting(), client.Config{Attempts: 1})
	for _, test := range []struct {
		client   *client.Client
		resource client.Ref
		user     string
		want     int
	}{
		{gate, "project:estate", "ben", http.StatusNoContent},
		{gate, "project:estate", "", http.StatusUnauthorized},
		{gate, "project:nowhere", "ben", http.StatusForbidden},
		{gate, "project:", "ben", http.StatusBadRequest},
		{down, "project:estate", "ben", http.StatusServiceUnavailable},
	} {
		guard := client.Guard{
			Client: test.client, Permission: client.View,
			Resource: func(*http.Request) client.Ref { return test.resource }, User: func(*http.Request) string { return test.user },
		}
		response, reached := httptest.NewRecorder(), false
		guard.Wrap(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			reached = true
			require.True(t, client.DecisionFrom(r.Context()).Allowed)
			w.WriteHeader(http.StatusNoContent)
		})).ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/", nil))
		require.Equal(t, test.want, response.Code)
		require.Equal(t, test.want == http.StatusNoContent, reached)
	}
}

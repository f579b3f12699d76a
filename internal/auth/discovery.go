package auth

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"sync/atomic"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"
	"golang.org/x/sync/singleflight"
)

const (
	providerTimeout = 5 * time.Second
	// keysFresh bounds how long a key that the provider has withdrawn goes on being trusted.
	keysFresh = 5 * time.Minute
	// keysUsable is how long the last keys serve while the provider is down.
	keysUsable = time.Hour
	// retryAfter keeps requests from each waiting on a provider that is down.
	retryAfter = 30 * time.Second
	// askAgainAfter keeps forged tokens from becoming a flood of requests to the provider.
	askAgainAfter = time.Second
)

// provider is what is known of the provider at one time.
type provider struct {
	endpoint oauth2.Endpoint
	keys     *oidc.StaticKeySet

	// asked is when the provider was last asked, and failure is why that brought nothing new.
	asked                time.Time
	failure              error
	renewAt, usableUntil time.Time
}

// discovery keeps a provider's settings and keys fresh.
type discovery struct {
	issuer  string
	client  *http.Client
	now     func() time.Time
	flight  singleflight.Group
	current atomic.Pointer[provider]
}

func newDiscovery(issuer string) *discovery {
	d := &discovery{issuer: issuer, now: time.Now, client: &http.Client{Timeout: providerTimeout, Transport: guardedTransport{}}}
	d.current.Store(new(provider))
	return d
}

// provider returns settings and keys that can be used now.
func (d *discovery) provider(ctx context.Context) (known *provider, err error) {
	if known = d.current.Load(); d.now().Before(known.renewAt) {
		return known, nil
	}
	if known, err = d.ask(ctx); err != nil {
		return nil, err
	}
	if d.now().After(known.usableUntil) {
		return nil, known.failure
	}
	return known, nil
}

// ask asks the provider, unless it has just been asked. Its only error is that of ctx.
func (d *discovery) ask(ctx context.Context) (*provider, error) {
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-d.flight.DoChan("", func() (any, error) { return d.renew(context.WithoutCancel(ctx)), nil }):
		return d.current.Load(), nil
	}
}

func (d *discovery) renew(ctx context.Context) *provider {
	next := *d.current.Load()
	if d.now().Sub(next.asked) < askAgainAfter {
		return &next
	}
	endpoint, keys, err := d.fetch(ctx)
	next.asked, next.failure = d.now(), err
	if err == nil {
		next.endpoint, next.keys = endpoint, keys
		next.renewAt, next.usableUntil = next.asked.Add(keysFresh), next.asked.Add(keysUsable)
	} else if later := next.asked.Add(retryAfter); later.After(next.renewAt) && later.Before(next.usableUntil) {
		next.renewAt = later
	}
	d.current.Store(&next)
	return &next
}

func (d *discovery) fetch(ctx context.Context) (oauth2.Endpoint, *oidc.StaticKeySet, error) {
	discovered, err := oidc.NewProvider(oidc.ClientContext(ctx, d.client), d.issuer)
	if err != nil {
		return oauth2.Endpoint{}, nil, err
	}
	var document struct {
		Keys string `json:"jwks_uri"`
	}
	if err := discovered.Claims(&document); err != nil {
		return oauth2.Endpoint{}, nil, err
	}
	if document.Keys == "" {
		return oauth2.Endpoint{}, nil, errors.New("the provider's discovery document has no jwks_uri")
	}
	keys, err := fetchKeys(ctx, d.client, document.Keys)
	return discovered.Endpoint(), keys, err
}

// largestReply is far more than any provider's settings, keys or tokens take.
const largestReply = 1 << 20

// guardedTransport holds every request to the provider, redirects included, to what the libraries
// leave unchecked: that it isn't in plain text, and that its reply has an end.
type guardedTransport struct{}

func (guardedTransport) RoundTrip(request *http.Request) (*http.Response, error) {
	if !isPrivate(request.URL) {
		return nil, fmt.Errorf("%s is neither an https URL nor on loopback", request.URL.Redacted())
	}
	response, err := http.DefaultTransport.RoundTrip(request)
	if err == nil {
		response.Body = http.MaxBytesReader(nil, response.Body, largestReply)
	}
	return response, err
}

// isPrivate reports whether what is sent to a URL can be neither read nor changed on the way.
func isPrivate(u *url.URL) bool {
	address, err := netip.ParseAddr(u.Hostname())
	onLoopback := u.Hostname() == "localhost" || err == nil && address.IsLoopback()
	return u.Host != "" && (u.Scheme == "https" || u.Scheme == "http" && onLoopback)
}

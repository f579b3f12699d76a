package auth

import (
	"context"
	"errors"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"
	"golang.org/x/sync/singleflight"
)

const (
	providerTimeout = 5 * time.Second
	// keysFresh bounds how long a key that the provider has withdrawn goes on being trusted. The
	// library alone fetches keys again only when it meets a signature that it can't verify.
	keysFresh = 5 * time.Minute
	// keysUsable is how long the last keys serve while the provider is down.
	keysUsable = time.Hour
	// retryAfter keeps requests from each waiting on a provider that is down.
	retryAfter = 30 * time.Second
)

// signingAlgorithms are all asymmetric: a token signed with a shared secret, or not at all, is refused.
var signingAlgorithms = []string{
	oidc.RS256, oidc.RS384, oidc.RS512, oidc.PS256, oidc.PS384, oidc.PS512, oidc.ES256, oidc.ES384, oidc.ES512, oidc.EdDSA,
}

// provider is what discovery found at one time.
type provider struct {
	issuer               string
	endpoint             oauth2.Endpoint
	keys                 oidc.KeySet
	config               *oidc.Config
	renewAt, usableUntil time.Time
}

// discovery keeps a provider's settings and keys fresh.
type discovery struct {
	settings OIDC
	client   *http.Client
	now      func() time.Time
	flight   singleflight.Group
	current  atomic.Pointer[provider]
}

func newDiscovery(settings OIDC) *discovery {
	return &discovery{settings: settings, client: &http.Client{Timeout: providerTimeout}, now: time.Now}
}

func (d *discovery) provider(ctx context.Context) (*provider, error) {
	if known := d.current.Load(); known != nil && d.now().Before(known.renewAt) {
		return known, nil
	}
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case renewed := <-d.flight.DoChan("", func() (any, error) { return nil, d.renew(context.WithoutCancel(ctx)) }):
		if renewed.Err != nil {
			return nil, renewed.Err
		}
		return d.current.Load(), nil
	}
}

func (d *discovery) renew(ctx context.Context) error {
	found, err := d.fetch(ctx)
	if err != nil {
		known := d.current.Load()
		if known == nil || d.now().After(known.usableUntil) {
			return err
		}
		found = new(*known)
		found.renewAt = d.now().Add(retryAfter)
	}
	d.current.Store(found)
	return nil
}

func (d *discovery) fetch(ctx context.Context) (*provider, error) {
	ctx = oidc.ClientContext(ctx, d.client)
	discovered, err := oidc.NewProvider(ctx, d.settings.Issuer)
	if err != nil {
		return nil, err
	}
	var document struct {
		Keys string `json:"jwks_uri"`
	}
	if err := discovered.Claims(&document); err != nil {
		return nil, err
	}
	if document.Keys == "" {
		return nil, errors.New("the provider's discovery document has no jwks_uri")
	}
	return &provider{
		issuer:      d.settings.Issuer,
		endpoint:    discovered.Endpoint(),
		keys:        oidc.NewRemoteKeySet(ctx, document.Keys),
		config:      &oidc.Config{ClientID: d.settings.Audience, SupportedSigningAlgs: signingAlgorithms, Now: d.now},
		renewAt:     d.now().Add(keysFresh),
		usableUntil: d.now().Add(keysUsable),
	}, nil
}

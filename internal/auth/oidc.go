package auth

import (
	"cmp"
	"context"
	"errors"
	"net/netip"
	"net/url"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"
	"golang.org/x/text/unicode/norm"

	"github.com/ontogate/ontogate/internal/model"
)

// OIDC says whose tokens stand for users.
type OIDC struct {
	// Issuer is the provider's URL. It must be https, except on loopback.
	Issuer string
	// Audience must be among a token's audiences.
	Audience string
	// UserClaim is the claim that holds the user's ID: sub, if empty.
	UserClaim string
}

// Identity is what a good token says.
type Identity struct {
	User    model.ID
	Nonce   string
	Expires time.Time
}

// Verifier judges one provider's tokens. It is safe for concurrent use.
type Verifier struct {
	claim     string
	discovery *discovery
}

// NewVerifier checks the settings. It contacts the provider only when there is a token to judge.
func NewVerifier(o OIDC) (*Verifier, error) {
	issuer, err := url.Parse(o.Issuer)
	if err != nil || issuer.Host == "" || (issuer.Scheme != "https" && (issuer.Scheme != "http" || !isLoopback(issuer.Hostname()))) {
		return nil, model.Errorf(model.Invalid, "the OIDC issuer %s must be an https URL, or an http one on loopback", model.Quote(o.Issuer))
	}
	if o.Audience == "" {
		return nil, model.Errorf(model.Invalid, "an OIDC issuer needs an audience, or tokens made for any other application would do here")
	}
	return &Verifier{claim: cmp.Or(o.UserClaim, "sub"), discovery: newDiscovery(o)}, nil
}

func isLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return host == "localhost" || (err == nil && address.IsLoopback())
}

// Endpoint returns where the provider signs people in.
func (v *Verifier) Endpoint(ctx context.Context) (oauth2.Endpoint, error) {
	provider, err := v.discovery.provider(ctx)
	if err != nil {
		return oauth2.Endpoint{}, providerDown(err)
	}
	return provider.endpoint, nil
}

// Verify checks a token's signature, issuer, audience and expiry, and reads the user from it.
func (v *Verifier) Verify(ctx context.Context, raw string) (Identity, error) {
	provider, err := v.discovery.provider(ctx)
	if err != nil {
		return Identity{}, providerDown(err)
	}
	keys := &watchedKeys{keys: provider.keys}
	token, err := oidc.NewVerifier(provider.issuer, keys, provider.config).Verify(ctx, raw)
	if _, expired := errors.AsType[*oidc.TokenExpiredError](err); expired {
		return Identity{}, model.Errorf(model.Unauthenticated, "the token has expired: sign in again")
	}
	if keys.outage != nil {
		return Identity{}, providerDown(keys.outage)
	}
	if err != nil {
		// The library's message can quote parts of the token, so it goes no further.
		return Identity{}, model.Errorf(model.Unauthenticated,
			"the token is not signed by this server's OIDC issuer, not meant for its audience, or not valid yet")
	}
	user, err := v.userOf(token)
	if err != nil {
		return Identity{}, err
	}
	return Identity{User: user, Nonce: token.Nonce, Expires: token.Expiry}, nil
}

func (v *Verifier) userOf(token *oidc.IDToken) (model.ID, error) {
	var claims map[string]any
	if err := token.Claims(&claims); err != nil {
		return "", model.Errorf(model.Unauthenticated, "the token's claims can't be read")
	}
	// Unlike an ID that somebody types, a claim isn't trimmed: " ana" is another account than "ana".
	text, _ := claims[v.claim].(string)
	user := model.ID(norm.NFC.String(text))
	if !user.Valid() {
		return "", model.Errorf(model.Unauthenticated, "the token's claim %s doesn't hold a user's ID", v.claim)
	}
	// Some providers let people type any address, and some send this boolean as text.
	if verified := claims["email_verified"]; v.claim == "email" && (verified == false || verified == "false") {
		return "", model.Errorf(model.Unauthenticated, "the token's email address is not verified")
	}
	return user, nil
}

func providerDown(cause error) error {
	return model.Errorf(model.Unavailable, "the OIDC provider can't be reached, so the token can't be checked: try again").Because(cause)
}

// watchedKeys notes a failure to fetch keys, which the verifier reports just like a bad signature.
type watchedKeys struct {
	keys   oidc.KeySet
	outage error
}

func (w *watchedKeys) VerifySignature(ctx context.Context, jwt string) ([]byte, error) {
	payload, err := w.keys.VerifySignature(ctx, jwt)
	// Of a RemoteKeySet's errors, only that of fetching wraps another.
	w.outage = errors.Unwrap(err)
	return payload, err
}

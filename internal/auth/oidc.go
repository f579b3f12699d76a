package auth

import (
	"cmp"
	"context"
	"errors"
	"net/http"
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

// signingAlgorithms are all asymmetric: a token signed with a shared secret, or not at all, is refused.
var signingAlgorithms = []string{
	oidc.RS256, oidc.RS384, oidc.RS512, oidc.PS256, oidc.PS384, oidc.PS512, oidc.ES256, oidc.ES384, oidc.ES512, oidc.EdDSA,
}

// Verifier judges one provider's tokens. It is safe for concurrent use.
type Verifier struct {
	audience, claim string
	discovery       *discovery
}

// NewVerifier checks the settings. It contacts the provider only when there is a token to judge.
func NewVerifier(o OIDC) (*Verifier, error) {
	issuer, err := url.Parse(o.Issuer)
	if err != nil || !isPrivate(issuer) {
		return nil, model.Errorf(model.Invalid, "the OIDC issuer %s must be an https URL, or an http one on loopback", model.Quote(o.Issuer))
	}
	if o.Audience == "" {
		return nil, model.Errorf(model.Invalid, "an OIDC issuer needs an audience, or tokens made for any other application would do here")
	}
	return &Verifier{audience: o.Audience, claim: cmp.Or(o.UserClaim, "sub"), discovery: newDiscovery(o.Issuer)}, nil
}

// Endpoint returns where the provider signs people in.
func (v *Verifier) Endpoint(ctx context.Context) (oauth2.Endpoint, error) {
	provider, err := v.discovery.provider(ctx)
	if err != nil {
		return oauth2.Endpoint{}, providerDown(err)
	}
	return provider.endpoint, nil
}

// Redeem trades an authorization code for the identity of whoever signed in.
func (v *Verifier) Redeem(ctx context.Context, client oauth2.Config, code string, options ...oauth2.AuthCodeOption) (identity Identity, err error) {
	if client.Endpoint, err = v.Endpoint(ctx); err != nil {
		return Identity{}, err
	}
	tokens, err := client.Exchange(oidc.ClientContext(ctx, v.discovery.client), code, options...)
	if reply, ok := errors.AsType[*oauth2.RetrieveError](err); ok && isRefusal(reply.Response.StatusCode) {
		return Identity{}, NotSignedIn().Because(err)
	}
	if err != nil {
		return Identity{}, providerDown(err)
	}
	idToken, _ := tokens.Extra("id_token").(string)
	return v.Verify(ctx, idToken)
}

func isRefusal(status int) bool {
	return status < http.StatusInternalServerError && status != http.StatusTooManyRequests
}

// NotSignedIn is the error for a sign-in that the provider turned down.
func NotSignedIn() *model.Error {
	return model.Errorf(model.Unauthenticated, "your identity provider didn't sign you in: try again, or ask whoever runs it")
}

// Verify checks a token's signature, issuer, audience and expiry, and reads the user from it.
func (v *Verifier) Verify(ctx context.Context, raw string) (Identity, error) {
	provider, err := v.discovery.provider(ctx)
	if err != nil {
		return Identity{}, providerDown(err)
	}
	keys := &renewingKeys{discovery: v.discovery, known: provider.keys}
	config := &oidc.Config{ClientID: v.audience, SupportedSigningAlgs: signingAlgorithms, Now: v.discovery.now}
	token, err := oidc.NewVerifier(v.discovery.issuer, keys, config).Verify(ctx, raw)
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
	return model.Errorf(model.Unavailable, "the OIDC provider can't be reached, so who you are can't be checked: try again").Because(cause)
}

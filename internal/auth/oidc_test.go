package auth

import (
	"encoding/base64"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/oauth2"

	"github.com/ontogate/ontogate/internal/auth/oidctest"
	"github.com/ontogate/ontogate/internal/model"
)

// signIn is an Authenticator that trusts a provider, with a clock that stands until a test puts it forward.
type signIn struct {
	*testing.T
	provider *oidctest.Provider
	auth     *Authenticator
	ahead    time.Duration
}

func startSignIn(t *testing.T, claim string) *signIn {
	t.Helper()
	s := &signIn{T: t, provider: oidctest.Start(t)}
	var err error
	s.auth, err = New(Options{
		OperatorToken: operatorToken, Credentials: &credentials{},
		OIDC: OIDC{Issuer: s.provider.URL, Audience: oidctest.ClientID, UserClaim: claim},
	})
	require.NoError(t, err)
	began := time.Now()
	s.auth.users.discovery.now = func() time.Time { return began.Add(s.ahead) }
	return s
}

// outcome is the caller's name, or the reason for turning the token down.
func (s *signIn) outcome(token string) string {
	caller, err := s.auth.Authenticate(s.Context(), token)
	if err != nil {
		require.Zero(s, caller)
		require.NotContains(s, err.Error(), strings.Split(token, ".")[1])
		return string(model.ReasonOf(err))
	}
	return caller.String()
}

func TestOIDCRefusesBadTokens(t *testing.T) {
	s := startSignIn(t, "")
	good := s.provider.Token("ana")
	require.Equal(t, "oidc:ana", s.outcome(good))
	require.Equal(t, "oidc:ana", s.outcome(s.provider.Token("ana", oidctest.Claims{"aud": []string{"other", oidctest.ClientID}})))
	require.Equal(t, "oidc:Jos\u00e9", s.outcome(s.provider.Token("Jose\u0301")))

	parts := strings.Split(good, ".")
	header := func(json string) string { return base64.RawURLEncoding.EncodeToString([]byte(json)) }
	for name, token := range map[string]string{
		"expired":         s.provider.Token("ana", oidctest.Claims{"exp": time.Now().Add(-time.Minute).Unix()}),
		"no expiry":       s.provider.Token("ana", oidctest.Claims{"exp": nil}),
		"not yet valid":   s.provider.Token("ana", oidctest.Claims{"nbf": time.Now().Add(time.Hour).Unix()}),
		"wrong audience":  s.provider.Token("ana", oidctest.Claims{"aud": "other"}),
		"wrong issuer":    s.provider.Token("ana", oidctest.Claims{"iss": s.provider.URL + "/other"}),
		"another's key":   oidctest.Start(t).Token("ana", oidctest.Claims{"iss": s.provider.URL}),
		"unsigned":        header(`{"alg":"none"}`) + "." + parts[1] + ".",
		"shared secret":   header(`{"alg":"HS256"}`) + "." + parts[1] + "." + parts[2],
		"altered":         parts[0] + "." + strings.Split(s.provider.Token("ben"), ".")[1] + "." + parts[2],
		"no user":         s.provider.Token(""),
		"space in a name": s.provider.Token(" ana"),
	} {
		require.Equal(t, "UNAUTHENTICATED", s.outcome(token), name)
	}
}

func TestOIDCUserClaim(t *testing.T) {
	s := startSignIn(t, "email")
	with := func(claims oidctest.Claims) string { return s.outcome(s.provider.Token("248", claims)) }
	require.Equal(t, "oidc:ana@example.com", with(oidctest.Claims{"email": "ana@example.com", "email_verified": true}))
	require.Equal(t, "UNAUTHENTICATED", with(oidctest.Claims{"email": "ana@example.com", "email_verified": false}))
	require.Equal(t, "UNAUTHENTICATED", with(oidctest.Claims{"email": []string{"ana@example.com"}}))
	require.Equal(t, "UNAUTHENTICATED", with(nil))
}

func TestOIDCRotatedKeys(t *testing.T) {
	s := startSignIn(t, "")
	require.Equal(t, "oidc:ana", s.outcome(s.provider.Token("ana")))
	s.provider.Rotate()
	second := s.provider.Token("ana")
	s.ahead += askAgainAfter
	require.Equal(t, "oidc:ana", s.outcome(second))

	// No token signed with the next key arrives to prompt a fetch.
	s.provider.Rotate()
	s.ahead += keysFresh
	require.Equal(t, "UNAUTHENTICATED", s.outcome(second))
}

func TestOIDCOutage(t *testing.T) {
	for _, down := range []string{"/", "/keys"} {
		s := startSignIn(t, "")
		token := s.provider.Token("ana")
		s.provider.SetDown(down)
		require.Equal(t, "UNAVAILABLE", s.outcome(token), "before discovery")
		s.provider.SetDown("")
		s.ahead += askAgainAfter
		require.Equal(t, "oidc:ana", s.outcome(token))

		s.provider.SetDown(down)
		s.provider.Rotate()
		s.ahead += askAgainAfter
		require.Equal(t, "UNAVAILABLE", s.outcome(s.provider.Token("ana")), "a key that can't be fetched")
		s.ahead += keysFresh
		require.Equal(t, "oidc:ana", s.outcome(token), "known keys ride out a short outage of %s", down)
		s.ahead += keysUsable
		require.Equal(t, "UNAVAILABLE", s.outcome(token))
	}
}

func TestForgedTokensDontFloodTheProvider(t *testing.T) {
	s, forger := startSignIn(t, ""), oidctest.Start(t)
	require.Equal(t, "oidc:ana", s.outcome(s.provider.Token("ana")))
	once := s.provider.Requests()
	s.ahead += askAgainAfter
	for range 50 {
		require.Equal(t, "UNAUTHENTICATED", s.outcome(forger.Token("ana", oidctest.Claims{"iss": s.provider.URL})))
	}
	require.Equal(t, 2*once, s.provider.Requests())
}

func TestRedeemTellsARefusalFromAnOutage(t *testing.T) {
	s := startSignIn(t, "")
	client := oauth2.Config{ClientID: oidctest.ClientID, ClientSecret: oidctest.ClientSecret}
	_, err := s.auth.users.Redeem(t.Context(), client, "never issued")
	require.Equal(t, model.Unauthenticated, model.ReasonOf(err))
	s.provider.SetDown("/token")
	_, err = s.auth.users.Redeem(t.Context(), client, "never issued")
	require.Equal(t, model.Unavailable, model.ReasonOf(err))
}

func TestOnlyHTTPSOrLoopbackIsPrivate(t *testing.T) {
	for text, private := range map[string]bool{
		"https://id.example.com/keys": true, "http://localhost:1/keys": true, "http://[::1]/keys": true,
		"http://id.example.com/keys": false, "http://localhost.example.com": false, "ftp://localhost": false, "https:keys": false,
	} {
		address, err := url.Parse(text)
		require.NoError(t, err)
		require.Equal(t, private, isPrivate(address), text)
	}
	_, err := fetchKeys(t.Context(), newDiscovery("").client, "ftp://localhost/keys")
	require.ErrorContains(t, err, "neither an https URL nor on loopback")
}

func TestOIDCSettings(t *testing.T) {
	for _, settings := range []OIDC{
		{Issuer: "https://id.example.com"},
		{Audience: "ontogate"},
		{Issuer: "http://id.example.com", Audience: "ontogate"},
		{Issuer: "id.example.com", Audience: "ontogate"},
	} {
		_, err := New(Options{OperatorToken: operatorToken, Credentials: &credentials{}, OIDC: settings})
		require.Equal(t, model.Invalid, model.ReasonOf(err), "%+v", settings)
	}
}

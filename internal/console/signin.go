package console

import (
	"net/http"
	"net/url"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/ontogate/ontogate/internal/model"
)

const (
	signInLink   purpose = "ontogate_link"
	linkLifetime         = 12 * time.Hour
)

type signInPage struct {
	// Next is the page that was asked for.
	Next    string
	OIDCURL string
	Failure *failure
}

// SignInLink returns a link that signs in as the operator for the next twelve hours. Base is the
// server's URL. The link doesn't reveal the operator's token, but until then it is as good as one.
func (c *Console) SignInLink(base string) string {
	base = strings.TrimSuffix(base, "/")
	ticket, err := seal(c.sealer, signInLink, true, c.sealer.now().Add(linkLifetime))
	if err != nil {
		c.log.Error("making a sign-in link", zap.Error(err))
		return base + "/signin"
	}
	return base + "/signin/link?ticket=" + ticket
}

func (c *Console) showSignIn(w http.ResponseWriter, r *http.Request) {
	c.signInPage(w, r, r.URL.Query().Get("next"), nil)
}

// signInPage also says why the last attempt failed, if it did.
func (c *Console) signInPage(w http.ResponseWriter, r *http.Request, next string, err error) {
	body, status := signInPage{Next: localPath(next)}, http.StatusOK
	if c.provider != nil {
		body.OIDCURL = "/signin/oidc?" + url.Values{"next": {body.Next}}.Encode()
	}
	if err != nil {
		body.Failure = c.failureOf(r, err)
		status = body.Failure.status
	}
	c.render(w, status, "signin", page{Title: "Sign in", Body: body})
}

func (c *Console) signInWithToken(w http.ResponseWriter, r *http.Request) {
	s, next := session{Token: strings.TrimSpace(r.PostFormValue("token"))}, r.PostFormValue("next")
	_, err := c.caller(r.Context(), s)
	if err == nil {
		err = c.begin(w, r, s, next)
	}
	if err != nil {
		c.signInPage(w, r, next, err)
	}
}

func (c *Console) signInWithLink(w http.ResponseWriter, r *http.Request) {
	var err error = model.Errorf(model.Unauthenticated, "this link has expired, or is for another server: sign in here instead")
	if _, ok := unseal[bool](c.sealer, signInLink, r.URL.Query().Get("ticket")); ok {
		err = c.begin(w, r, session{Token: c.operatorToken}, "/")
	}
	if err != nil {
		c.signInPage(w, r, "/", err)
	}
}

// signOut asks nothing of the store, so that it works in an outage.
func (c *Console) signOut(w http.ResponseWriter, r *http.Request) {
	if s, ok := readCookie[session](c, r, sessionCookie); ok && !s.sent(r) {
		c.fail(w, r, nil, errForged)
		return
	}
	c.clearCookie(w, r, sessionCookie)
	http.Redirect(w, r, "/signin", http.StatusSeeOther)
}

// viewAs makes an operator's session act as a user or, with none named, as the operator again.
func viewAs(v *visit) error {
	s := v.session
	s.As = ""
	if text := v.request.PostFormValue("user"); text != "" {
		user, err := parseUser(text)
		if err != nil {
			return err
		}
		if !v.reader.View.Exists(model.User.Ref(user)) {
			return model.Errorf(model.Invalid, "there is no user with the ID %s", model.Quote(string(user)))
		}
		s.As = user
	}
	if _, err := v.caller.Actor(s.As, model.Session{}); err != nil {
		return err
	}
	// Back to the page that the form was on. The Referer keeps its address out of the page itself,
	// which is how the pages of two missing things stay identical.
	next := "/"
	if from, err := url.Parse(v.request.Referer()); err == nil && !strings.HasPrefix(from.Path, "/change/") && from.Path != "/view-as" {
		query := from.Query()
		query.Del("user")
		query.Del("done")
		next = withQuery(from.Path, query)
	}
	return v.console.resume(v.response, v.request, s, next)
}

// parseUser reads an ID, with or without user: before it.
func parseUser(text string) (model.ID, error) {
	return model.ParseID(strings.TrimPrefix(strings.TrimSpace(text), string(model.User)+":"))
}

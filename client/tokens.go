package client

import (
	"context"
	"time"

	pb "github.com/ontogate/ontogate/api/ontogate/v1"
)

// Scope is what a service token allows.
type Scope string

// The scopes.
const (
	// ScopeCheck asks about anybody and changes nothing.
	ScopeCheck Scope = "check"
	// ScopeDelegate acts as the user that [Client.As] names.
	ScopeDelegate Scope = "delegate"
	// ScopeOperator is the operator.
	ScopeOperator Scope = "operator"
)

// ServiceToken describes a service's bearer token without giving it away.
type ServiceToken struct {
	Name    string    `json:"name"`
	Scope   Scope     `json:"scope"`
	Created time.Time `json:"created"`
}

// CreateServiceToken makes a bearer token. The server keeps only its hash, so it can't be shown
// again. Only the operator may manage tokens.
func (c *Client) CreateServiceToken(
	ctx context.Context, name string, scope Scope, options ...ChangeOption,
) (secret string, result Result, err error) {
	response, err := call(ctx, c, c.changeTimeout, ifNotStarted, c.tokens.CreateToken,
		&pb.CreateTokenRequest{Name: name, Scope: string(scope), Options: c.settings(options).wire})
	return response.GetSecret(), resultFrom(response.GetResult()), err
}

// ServiceTokens lists the tokens, sorted by name.
func (c *Client) ServiceTokens(ctx context.Context) ([]ServiceToken, Stamp, error) {
	response, err := read(ctx, c, c.tokens.ListTokens, &pb.ListTokensRequest{Options: c.readOptions()})
	return each(response.GetTokens(), func(t *pb.ServiceToken) ServiceToken {
		return ServiceToken{Name: t.GetName(), Scope: Scope(t.GetScope()), Created: timeFrom(t.GetCreated())}
	}), stampFrom(response.GetStamp()), err
}

// RevokeServiceToken ends a token: at once on this server, and within the staleness bound on the others.
func (c *Client) RevokeServiceToken(ctx context.Context, name string, options ...ChangeOption) (Result, error) {
	return change(ctx, c, c.tokens.RevokeToken, &pb.RevokeTokenRequest{Name: name, Options: c.settings(options).wire})
}

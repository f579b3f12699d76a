package model

import "time"

// Scope is what a service token allows.
type Scope string

// The scopes.
const (
	// CheckScope asks about anybody and changes nothing.
	CheckScope Scope = "check"
	// DelegateScope acts as whichever user a request names.
	DelegateScope Scope = "delegate"
	// OperatorScope is the operator.
	OperatorScope Scope = "operator"
)

// ParseScope reads a scope in any letter case.
func ParseScope(text string) (Scope, error) {
	return parseWord("scope", text, []Scope{CheckScope, DelegateScope, OperatorScope})
}

// Credential is what is stored of a service token.
type Credential struct {
	Scope Scope `json:"scope"`
	// Hash is the SHA-256 of the token, in hexadecimal.
	Hash    string    `json:"hash"`
	Created time.Time `json:"created"`
}

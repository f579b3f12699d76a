package model

// Session narrows the markings that a user counts as holding. The zero Session narrows nothing.
type Session struct {
	// Scoped is set when the request names a session, even an empty one.
	Scoped bool
	// Markings are kept, with the levels that they imply, if the user holds them.
	Markings []ID
}

// ScopedTo names a session.
func ScopedTo(markings ...ID) Session { return Session{Scoped: true, Markings: markings} }

// Actor is who makes a change or reads. The zero Actor is nobody, and may do nothing.
type Actor struct {
	// Operator skips the permissions that changes need, and sees everything.
	Operator bool
	// User is who acts, when it isn't the operator.
	User ID
	// Session applies to the acting user, and to the user that a question is about.
	Session Session
	// Caller names the credential that was presented, for the audit trail. It is never a secret.
	Caller string
}

// TheOperator acts with the operator's authority.
func TheOperator() Actor { return Actor{Operator: true} }

// AsUser acts as one user.
func AsUser(id ID) Actor { return Actor{User: id} }

func (a Actor) String() string {
	if a.Operator {
		return "operator"
	}
	return User.Ref(a.User).String()
}

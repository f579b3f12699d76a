package server

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"runtime/debug"
	"time"

	"github.com/ontogate/ontogate/internal/auth"
	"github.com/ontogate/ontogate/internal/model"
	"github.com/ontogate/ontogate/internal/server/rpc"
)

// serve takes a request through all that stands before its handler. Nothing of its body is read
// until its caller is known.
func (s *Server) serve(w http.ResponseWriter, r *http.Request, to *route) {
	began := time.Now()
	defer func() {
		to.duration.Observe(time.Since(began).Seconds())
		if cause := recover(); cause != nil {
			s.recovered(w, r, to, cause)
		}
	}()
	limits := s.private
	if to.public {
		limits = s.public
	}
	if !limits.enter() {
		s.turnAway(w, r, to, overloaded())
		return
	}
	defer limits.leave()
	if to.method != "" && r.Method != to.method {
		w.Header().Set("Allow", to.method)
		http.Error(w, "use "+to.method, http.StatusMethodNotAllowed)
		return
	}

	timeout := limits.Answer
	if to.long {
		timeout = limits.Change
	}
	ctx, cancel := context.WithTimeout(r.Context(), timeout)
	defer cancel()
	caller, most, err := s.admit(ctx, r, to, limits)
	if err != nil {
		if rpc.IsChange(to.name) && s.telemetry.mayAudit(caller) {
			s.api.AuditUnread(to.name, caller, err)
		}
		s.turnAway(w, r, to, err)
		return
	}
	if to.long {
		// A writer with no deadlines, as in a test, has none to put off.
		_ = http.NewResponseController(w).SetWriteDeadline(began.Add(timeout + writeTimeout))
	}
	body := &body{ReadCloser: r.Body, admission: limits, most: most, response: w}
	defer body.release()
	r = r.WithContext(auth.WithCaller(ctx, caller))
	r.Body = body
	to.handler.ServeHTTP(w, r)
}

// admit finds the caller, and the most bytes that they may send.
func (s *Server) admit(ctx context.Context, r *http.Request, to *route, limits *admission) (caller auth.Caller, most int64, err error) {
	if !to.public {
		if caller, err = s.auth.Authenticate(ctx, auth.Bearer(r.Header)); err != nil {
			return auth.Caller{}, 0, err
		}
	}
	most = limits.RequestBytes
	// Nobody else's change may be larger than one write.
	if to.files && caller.Scope() == model.OperatorScope {
		most = limits.FileBytes
	}
	if r.ContentLength > most {
		return caller, 0, tooLarge(most)
	}
	return caller, most, nil
}

func (s *Server) turnAway(w http.ResponseWriter, r *http.Request, to *route, err error) {
	s.telemetry.failed(to.name, err)
	writeError(w, r, to.connect, err)
}

func (s *Server) recovered(w http.ResponseWriter, r *http.Request, to *route, cause any) {
	if err, ok := cause.(error); ok && errors.Is(err, http.ErrAbortHandler) {
		panic(cause)
	}
	s.turnAway(w, r, to, fmt.Errorf("panic: %v\n%s", cause, debug.Stack()))
}

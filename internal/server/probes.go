package server

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/ontogate/ontogate/internal/model"
	"github.com/ontogate/ontogate/internal/server/input"
)

const (
	healthPath = "/healthz"
	readyPath  = "/readyz"
	// readyTimeout is short enough that a probe hears "no", rather than nothing, while SpiceDB hangs.
	readyTimeout = 1500 * time.Millisecond
)

func writeOK(w http.ResponseWriter) {
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	fmt.Fprintln(w, "ok")
}

// ready says whether questions can be answered. It needs no token, so the reason is only logged.
func (s *Server) ready(w http.ResponseWriter, r *http.Request) {
	ctx, cancel := context.WithTimeout(r.Context(), readyTimeout)
	defer cancel()
	if err := s.app.Ready(ctx); err != nil {
		err = model.Errorf(model.Unavailable, "not ready; the server's log says why").Because(err)
		s.telemetry.failed(readyPath, err)
		writeError(w, r, false, err)
		return
	}
	writeOK(w)
}

// Starting is the handler for a server that is still waiting for SpiceDB: alive, and not ready.
func Starting() http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		echoRequestID(w, r)
		if r.URL.Path == healthPath {
			writeOK(w)
			return
		}
		writeError(w, r, strings.HasPrefix(r.URL.Path, rpcPrefix),
			model.Errorf(model.Unavailable, "the server is starting: try again shortly").Because(input.ErrNotStarted))
	})
}

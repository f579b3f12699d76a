package server

import (
	"maps"
	"slices"
)

// Paths lists the routes that pass the gate.
func (s *Server) Paths() []string { return slices.Sorted(maps.Keys(s.routes)) }

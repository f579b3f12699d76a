package server_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ontogate/ontogate/client"
)

// BenchmarkGRPC shows what the way in adds to a check, on a tiny store. Ping is the floor.
func BenchmarkGRPC(b *testing.B) {
	s := startStore(b)
	c, err := client.New(client.Config{Endpoint: s.URL, Token: s.NewToken(b, client.ScopeCheck), GRPC: true})
	require.NoError(b, err)
	defer c.Close()
	ctx := b.Context()
	q := client.Question{Resource: "object_type:Building", Permission: client.ViewObjects, Subject: "user:ben"}
	thousand := slices.Repeat([]client.Question{q}, 1000)
	for _, call := range []struct {
		name string
		make func() error
	}{
		{"Ping", func() error { return c.Ping(ctx) }},
		{"Check", func() error { _, err := c.Check(ctx, q.Resource, q.Permission, q.Subject); return err }},
		{"Batch1000", func() error { _, _, err := c.CheckBatch(ctx, thousand); return err }},
	} {
		b.Run(call.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if err := call.make(); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

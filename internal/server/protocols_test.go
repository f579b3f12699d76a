package server_test

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	pb "github.com/ontogate/ontogate/api/ontogate/v1"
)

func TestProtocols(t *testing.T) {
	t.Parallel()
	s := startStore(t)

	t.Run("a stock gRPC client", func(t *testing.T) {
		conn, err := grpc.NewClient(strings.TrimPrefix(s.URL, "http://"), grpc.WithTransportCredentials(insecure.NewCredentials()))
		require.NoError(t, err)
		defer conn.Close()
		request, response := &pb.CheckRequest{Resource: "project:A", Permission: "view", Subject: "user:ben"}, new(pb.CheckResponse)
		require.Equal(t, codes.Unauthenticated, status.Code(conn.Invoke(t.Context(), checkPath, request, response)))

		ctx := metadata.AppendToOutgoingContext(t.Context(), "authorization", "Bearer "+s.OperatorToken)
		require.NoError(t, conn.Invoke(ctx, checkPath, request, response))
		require.True(t, response.GetAllowed())
		require.Equal(t, codes.Unimplemented, status.Code(conn.Invoke(ctx, checkPath+"Later", request, response)))

		refusal := status.Convert(conn.Invoke(ctx, "/ontogate.v1.ChangeService/Delete", &pb.DeleteRequest{Refs: []string{"project:A"}}, new(pb.DeleteResponse)))
		require.Equal(t, codes.FailedPrecondition, refusal.Code())
		require.Equal(t, "IN_USE", refusal.Details()[0].(*pb.Error).GetReason())

		tooMany := &pb.CheckBatchRequest{Questions: make([]*pb.Question, 10_001)}
		require.Equal(t, codes.ResourceExhausted, status.Code(conn.Invoke(ctx, checkPath+"Batch", tooMany, new(pb.CheckBatchResponse))))
		tooMany.Questions = make([]*pb.Question, 300_000)
		require.ErrorContains(t, conn.Invoke(ctx, checkPath+"Batch", tooMany, new(pb.CheckBatchResponse)), "LIMIT: the request holds more than 250000 values")
	})

	t.Run("JSON says that a denial is false", func(t *testing.T) {
		for options, want := range map[string]bool{`{}`: true, `{"session": {}}`: false, `{"session": {"markings": ["PII"]}}`: true} {
			got := post(t, s, checkPath, `{"resource": "object_type:Resident", "permission": "view", "subject": "user:ana", "options": `+options+`}`)
			var answer struct{ Allowed *bool }
			require.NoError(t, json.Unmarshal([]byte(got.body), &answer))
			require.Equal(t, &want, answer.Allowed, options)
		}
	})

	t.Run("a slip in a change makes no change", func(t *testing.T) {
		for _, slip := range []string{`"dryRun": true`, `"options": {"dry": true}`, `"options": {"asUser": ""}`} {
			for _, contentType := range []string{"application/json", "application/json; charset=utf-8"} {
				got := post(t, s, "/ontogate.v1.ChangeService/Delete", `{"refs": ["folder:spare"], `+slip+`}`, "Content-Type", contentType)
				require.Equal(t, http.StatusBadRequest, got.status, slip)
			}
		}
		got := post(t, s, "/ontogate.v1.CatalogService/Get", `{"ref": "folder:spare"}`)
		var answer struct{ Entry struct{ ID, Parent string } }
		require.NoError(t, json.Unmarshal([]byte(got.body), &answer))
		require.Equal(t, struct{ ID, Parent string }{"spare", "project:A"}, answer.Entry)
	})

	t.Run("a request that can't be decoded has a reason", func(t *testing.T) {
		for body, want := range map[string]string{
			`{"entry": {"a": [` + strings.Repeat("{},", 300_000) + `{}]}}`:                "LIMIT: the request holds more than 250000 values",
			`{"entry": ` + strings.Repeat(`{"a":`, 300) + "{}" + strings.Repeat("}", 301): "LIMIT: the request is nested more than 200 deep",
			`{"kind": "user", "entry": {"id": "zoe"}, "unknown": 1}`:                      "INVALID: the request can't be read",
		} {
			require.Contains(t, post(t, s, "/ontogate.v1.ChangeService/Create", body).body, want)
		}
	})

	t.Run("metrics count requests and errors", func(t *testing.T) {
		post(t, s, "/access/v1/evaluation", "{}")
		got := send(t, http.MethodGet, s.URL+"/metrics", s.OperatorToken, nil)
		require.Contains(t, got.body, `ontogate_request_errors_total{reason="INVALID",route="/access/v1/evaluation"} 1`)
		require.Contains(t, got.body, `ontogate_request_duration_seconds_count{route="/access/v1/evaluation"}`)
	})
}

package integration

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ontogate/ontogate/examples"
)

var colours = regexp.MustCompile(`\x1b\[[0-9;]*m`)

// backup_test.go has `zed backup create` and `restore`, on both stores.
func TestZedReadsWhatOntogateWrote(t *testing.T) {
	t.Parallel()
	onBothStores(t, func(t *testing.T, s installed) {
		s.Apply(t, examples.Company)
		s.Apply(t, oddities)
		held := func(user string) string { return "--caveat-context=" + s.Output(t, "context", user) }

		require.Contains(t, s.zed(t, "schema", "read"), "permission view_objects =")

		stored := s.zed(t, "relationship", "read", "project:estate", "--consistency-full")
		require.Contains(t, stored, "project:estate owner user:amara")
		require.Contains(t, stored, "project:estate editor group:asset-managers#member")
		require.Contains(t, s.zed(t, "relationship", "read", "project", "owner", "user:ana=2Eruiz+ops=40example=2Ecom", "--consistency-full"),
			"project:2024=3A=20a=3Db owner")

		// Amara owns the project, and lacks the marking on the folder.
		for user, want := range map[string]string{"user:grace": "true", "user:amara": "false"} {
			explained := s.zed(t, "permission", "check", "object_type:Resident", "view", user, held(user), "--explain", "--consistency-full")
			answer, tree, _ := strings.Cut(explained, "\n")
			require.Equal(t, want, answer, user)
			require.Contains(t, colours.ReplaceAllString(tree, ""), "folder:residents blocked")
		}
		require.Equal(t, "caveated\n", s.zed(t, "permission", "check", "object_type:Resident", "view", "user:grace", "--consistency-full"),
			"without the context, SpiceDB can't say")

		for _, user := range []string{"user:grace", "user:amara", "user:chloe"} {
			listed := strings.Fields(strings.ReplaceAll(s.Output(t, "list", "object_type", "view", user), "object_type:", ""))
			require.NotEmpty(t, listed)
			lookup := s.zed(t, "permission", "lookup-resources", "object_type", "view", user, held(user), "--consistency-full")
			lookup, _, _ = strings.Cut(lookup, "Last cursor:")
			found := strings.Fields(lookup)
			require.ElementsMatch(t, listed, slices.Compact(slices.Sorted(slices.Values(found))), user)
		}
	})
}

func TestTheEmbeddedSpiceDBTakesOnlyItsOwnToken(t *testing.T) {
	t.Parallel()
	s := onEmbedded(t)
	refused := zed(t, s.spicedbAddress, s.OperatorToken, "schema", "read").Run(t)
	require.NotZero(t, refused.Code)
	require.Contains(t, refused.Stderr, "invalid preshared key")
	require.Empty(t, refused.Stdout)
	requireFailure(t, s.Run(t, "export", "--token", s.SpiceDBToken), "UNAUTHENTICATED")
}

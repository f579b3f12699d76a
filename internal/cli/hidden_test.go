package cli

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ontogate/ontogate/internal/model"
)

var (
	seenByVic = []string{
		"project:mine", "project:shared", "folder:drafts", "datasource:notes", "store:shop", "object_type:Note",
		"object_type:Site", "object_type:Van", "object_type:Rent", "link_type:about", "action_type:collect", "portfolio:all",
		"ontology:main", "ontology:old", "marking:PII", "group:staff", "user:olga",
	}
	// hiddenFromVic exist in the first store and not in the second. The last is a slip for one of them.
	hiddenFromVic = []string{
		"project:vault", "folder:people", "datasource:salaries", "datasource:diaries", "store:backroom", "object_type:Salary",
		"object_type:Person", "object_type:Truck", "action_type:pay", "portfolio:secrets", "product:payroll",
		"installation:hr", "object_type:hr/Salary", "datasource:salarie",
	}
	revisions = regexp.MustCompile(`"token":"[^"]*"|"revision":\d+|"source":"\w*"`)
)

// TestHiddenIsTheSameAsMissing compares all that one user is told by two stores that differ only
// in what is hidden from them. The two exceptions are left out: taking a hidden ID, and a refusal
// because something visible contains a hidden thing.
func TestHiddenIsTheSameAsMissing(t *testing.T) {
	t.Parallel()
	a, b := emptyServer(t), emptyServer(t)
	for _, line := range []string{
		"apply testdata/visible.yaml", "apply testdata/hidden-a.yaml",
		"product publish payroll object_type:Salary --store backroom",
		"product install payroll --name hr --into project:vault --ontology main",
	} {
		a.output(t, line)
	}
	b.output(t, "apply testdata/visible.yaml")
	b.output(t, "apply testdata/hidden-b.yaml")

	statuses := map[int]int{}
	compare := func(stdin, line string) {
		t.Helper()
		told := func(s shell) string {
			o := s.pipe(t, stdin, line+" --as vic")
			statuses[o.status]++
			require.NotRegexp(t, "INTERNAL|UNAVAILABLE|Usage:", o.stderr, line)
			return revisions.ReplaceAllString(fmt.Sprintf("%s%sexit %d", o.stdout, o.stderr, o.status), "")
		}
		if first, second := told(a), told(b); first != second {
			t.Errorf("$ ontogate %s --as vic\n%s\nWith the hidden things:\n%s\nWithout them:\n%s", line, stdin, first, second)
		}
	}
	// The JSON holds all that the text is made from.
	for _, line := range readsOfVic() {
		compare("", line+" --json")
	}
	for _, line := range changesOfVic() {
		compare("", line+" --dry-run --json")
		compare("", line)
	}
	for _, manifest := range manifestsOfVic {
		compare("version: 1\n"+manifest, "apply - --dry-run --json")
		compare("version: 1\n"+manifest, "apply - --import")
	}
	for _, ref := range seenByVic {
		compare("", "get "+ref)
		compare("", "explain "+ref)
	}
	require.Greater(t, statuses[exitYes], 200, "vic must be told something")
	require.Greater(t, statuses[exitNo], 200, "vic must be refused something")
}

func readsOfVic() []string {
	lines := []string{"export", "context", "context user:olga", "token list", "product list", "product installations", "product versions payroll", "product export payroll"}
	for _, ref := range append(seenByVic, hiddenFromVic...) {
		lines = append(lines, "get "+ref, "explain "+ref, "preflight index "+ref, "preflight materialize "+ref)
		for _, permission := range permissionsOfFirst([]string{ref}) {
			question := ref + " " + permission
			lines = append(lines, "check "+question+" user:vic", "check "+question+" user:olga", "who "+question, "explain "+question+" user:vic")
		}
		if strings.HasPrefix(ref, "object_type:") {
			lines = append(lines, "objects "+ref+" user:vic --sql sqlite", "explain "+ref+" view_objects user:erin",
				"check "+ref+" view user:vic --consistency-full")
		}
	}
	for _, kind := range model.Kinds {
		for _, permission := range kind.Permissions() {
			lines = append(lines, fmt.Sprintf("list %s %s user:vic", kind, permission))
		}
	}
	for _, narrowed := range []string{"--tag core", "--tag pay", "--portfolio all", "--portfolio secrets", "--consistency-full"} {
		lines = append(lines, "list object_type discover user:vic "+narrowed, "list project discover user:vic "+narrowed)
	}
	return lines
}

func changesOfVic() []string {
	var lines []string
	for _, ref := range hiddenFromVic {
		lines = append(lines, "grant "+ref+" viewer user:vic", "revoke "+ref+" owner user:olga", "delete "+ref,
			"move "+ref+" --to project:mine", "move object_type:Note --to "+ref,
			"migrate "+ref+" --to project:mine", "migrate object_type:Van --to "+ref,
			"product publish mine "+ref+" --store shop")
	}
	return append(lines,
		"product publish notes object_type:Note --store backroom",
		"product publish notes object_type:Note --store shop",
		"product publish rents object_type:Rent --store shop",
		"product install payroll --name copy --into project:mine --ontology main",
		"product install notes --name copy --into project:vault --ontology main",
		"product install notes --name copy --into project:mine --ontology main --input notes=salaries",
		"product install notes --name copy --into project:mine --ontology main",
		"product upgrade hr",
		"grant project:mine viewer user:olga",
		"grant project:shared viewer user:olga",
		"revoke project:mine viewer user:olga",
		"move object_type:Note --to project:shared --import",
		"migrate ontology:old --to project:mine",
		"delete installation:copy",
	)
}

var manifestsOfVic = []string{
	"folders: [{id: f, parent: project:vault}]",
	"folders: [{id: f, parent: project:vaul}]",
	"folders: [{id: f, parent: folder:people}]",
	"projects: [{id: mine, imports: [salaries]}]",
	"projects: [{id: mine, markings: [TEAM]}]",
	"projects: [{id: mine, markings: []}]",
	"projects: [{id: shared, imports: []}]",
	"object_types: [{id: T, ontology: main, parent: project:mine, datasources: [diaries]}]",
	"object_types: [{id: Rent, description: Paid monthly}]",
	"object_types: [{id: Rent, datasources: []}]",
	"link_types: [{id: l, ontology: main, parent: project:mine, ends: [Note, Salary]}]",
	"action_types: [{id: collect, name: Collect}]",
	"action_types: [{id: x, ontology: main, parent: project:mine, edits: [object_type:Person]}]",
	"portfolios: [{id: all, projects: [shared, vault]}]",
	"portfolios: [{id: all, projects: [shared, mine]}]",
}

package sqlite

import (
	"testing"
	"time"

	consistency "github.com/authzed/spicedb/pkg/consistency/test"
	"github.com/authzed/spicedb/pkg/datastore"
	suite "github.com/authzed/spicedb/pkg/datastore/test"
)

func newForSuite(tb testing.TB, p suite.RevisionParameters, _ uint16) (datastore.Datastore, error) {
	tb.Helper()
	return openIn(tb, tb.TempDir(), Options{Retention: time.Duration(p.GCRetentionWindow), CollectEvery: time.Duration(p.GCRunInterval)}), nil
}

func TestSpiceDBDatastoreSuite(t *testing.T) {
	t.Parallel()
	suite.All(t, suite.NewTesterFactory(errBusy).NewTester(suite.DatastoreTesterFunc(newForSuite)))
}

func TestSpiceDBConsistencySuite(t *testing.T) {
	t.Parallel()
	consistency.AllConsistency(t, suite.DatastoreTesterFunc(newForSuite))
}

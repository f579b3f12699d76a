package mirror_test

import (
	"sync"

	"github.com/ontogate/ontogate"
	"github.com/ontogate/ontogate/internal/mirror"
)

var empty = sync.OnceValue(func() *mirror.Snapshot {
	snapshot, err := mirror.Empty(ontogate.Schema)
	if err != nil {
		panic(err)
	}
	return snapshot
})

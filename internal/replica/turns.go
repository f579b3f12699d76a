package replica

import (
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ontogate/ontogate/internal/spicedb"
	"github.com/ontogate/ontogate/internal/tuples"
)

const (
	lossesBeforeTurn = 2
	// turnLength lets a server hear of the last commit from a stock Watch, and then judge its own.
	turnLength = 1500 * time.Millisecond
	// waitingNote starts the note on a receipt that asks for a turn.
	waitingNote = "waiting-"
)

// turns is the queue of servers that are waiting to commit.
//
// A server knows its own commits at once and the others' only from Watch, so a busy one would win
// every race. One that keeps losing says so in its receipt. Watch gives every server those in the
// same order, and each holds back while another is first. This is only a courtesy: the counter
// alone keeps changes serializable.
type turns []turn

type turn struct {
	server string
	until  time.Time
}

// note reads the receipts that a transaction wrote.
func (t *turns) note(receipts []tuples.Relationship) {
	for _, receipt := range receipts {
		server, note, _ := strings.Cut(string(receipt.Subject.ID), "-")
		until := time.Now().Add(turnLength)
		switch place := slices.IndexFunc(*t, func(other turn) bool { return other.server == server }); {
		case !strings.HasPrefix(note, waitingNote):
			t.end(server)
		case place >= 0:
			(*t)[place].until = until
		default:
			*t = append(*t, turn{server: server, until: until})
		}
	}
}

func (t *turns) end(server string) {
	*t = slices.DeleteFunc(*t, func(other turn) bool { return other.server == server })
}

// wait is how long, at most, a server should hold back for the one that is first.
func (t *turns) wait(server string) time.Duration {
	now := time.Now()
	*t = slices.DeleteFunc(*t, func(other turn) bool { return !now.Before(other.until) })
	if len(*t) == 0 || (*t)[0].server == server {
		return 0
	}
	return (*t)[0].until.Sub(now)
}

// giveWay waits while it is another server's turn, and reports whether it did. A server that has
// given way for a whole turn asks for one itself.
func (r *Replica) giveWay(ctx context.Context) bool {
	for began, waited := time.Now(), false; ; waited = true {
		r.mu.Lock()
		wait, changed := r.turns.wait(r.name), r.changed
		r.mu.Unlock()
		if wait == 0 {
			return waited
		}
		if time.Since(began) > turnLength {
			r.askForTurn(ctx)
			return true
		}
		select {
		case <-changed:
		case <-time.After(wait):
		case <-ctx.Done():
			return true
		}
	}
}

// askForTurn joins the queue. If that fails, the next loss asks again.
func (r *Replica) askForTurn(ctx context.Context) {
	receipt := r.receiptFor(waitingNote + strconv.FormatUint(random(), 16))
	if _, err := r.client.Write(ctx, spicedb.Write{Updates: r.replaceReceipt(receipt)}); err == nil {
		r.receipt = receipt
	}
}

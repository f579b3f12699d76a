package replica

import (
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ontogate/ontogate/internal/model"
	"github.com/ontogate/ontogate/internal/spicedb"
	"github.com/ontogate/ontogate/internal/tuples"
)

const (
	// turnLength is how long a turn lasts unless it is renewed, and so how long a server that dies
	// holds the others up.
	turnLength = 3 * time.Second
	// waitingNote starts the note on a receipt that asks for a turn.
	waitingNote = "waiting-"
)

// HoldTurn asks the other servers to hold back their commits until release is called.
//
// A server knows its own commits at once and the others' only from Watch, so a busy one would win
// every race. One that has lost joins a queue by writing a receipt, which Watch shows to every
// server in the same order. This is only a courtesy: the counter alone keeps changes serializable.
func (r *Replica) HoldTurn() (release func()) {
	held, release := context.WithCancel(r.life)
	ticket := r.receiptFor(waitingNote + strconv.FormatUint(random(), 16))
	write := func(update tuples.Update) {
		// If it fails, the turn starts later or ends by lapsing.
		_, _ = r.client.Write(r.life, spicedb.Write{Updates: []tuples.Update{update}})
	}
	r.workers.Go(func() {
		defer write(tuples.Update{Relationship: ticket, Delete: true})
		for {
			// A write that changes nothing is no event, so each renewal has a later expiry.
			ticket.Expires = time.Now().Add(receiptLife)
			write(tuples.Update{Relationship: ticket})
			select {
			case <-time.After(turnLength / 3):
			case <-held.Done():
				return
			}
		}
	})
	return release
}

// turns is the queue of servers that are waiting to commit.
type turns []turn

type turn struct {
	// ticket is the receipt that asks for the turn. It starts with its server's name.
	ticket model.ID
	until  time.Time
}

// note reads what a transaction did to receipts.
func (t *turns) note(receipts []tuples.Update) {
	for _, receipt := range receipts {
		ticket, until := receipt.Subject.ID, time.Now().Add(turnLength)
		switch place := slices.IndexFunc(*t, func(other turn) bool { return other.ticket == ticket }); {
		case place >= 0 && receipt.Delete:
			*t = slices.Delete(*t, place, place+1)
		case place >= 0:
			(*t)[place].until = until
		case !receipt.Delete && strings.Contains(string(ticket), waitingNote):
			*t = append(*t, turn{ticket: ticket, until: until})
		}
	}
}

// wait is how long a server should hold back for the one that is first, if that isn't renewed.
func (t *turns) wait(server string) time.Duration {
	now := time.Now()
	*t = slices.DeleteFunc(*t, func(other turn) bool { return !now.Before(other.until) })
	if len(*t) == 0 || strings.HasPrefix(string((*t)[0].ticket), server) {
		return 0
	}
	return (*t)[0].until.Sub(now)
}

// giveWay waits while it is another server's turn, and reports whether it did. It returns within
// turnLength, so that its caller can join the queue.
func (r *Replica) giveWay(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, turnLength)
	defer cancel()
	for waited := false; ; waited = true {
		r.mu.Lock()
		wait, changed := r.turns.wait(r.name), r.changed
		r.mu.Unlock()
		if wait == 0 {
			return waited
		}
		select {
		case <-changed:
		case <-time.After(wait):
		case <-ctx.Done():
			return true
		}
	}
}

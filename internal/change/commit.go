package change

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"time"

	"github.com/ontogate/ontogate/internal/mirror"
	"github.com/ontogate/ontogate/internal/model"
	"github.com/ontogate/ontogate/internal/replica"
	"github.com/ontogate/ontogate/internal/tuples"
)

// contentionLimit is how long a change goes on losing to other servers before it is CONFLICT.
// Servers take turns, so it only has to outlast another's turn at a large manifest.
const contentionLimit = 10 * time.Minute

// verdict is a job that has been judged. It is not final until the state that it was judged on is
// known to be committed, since that may include the earlier jobs of its batch.
type verdict struct {
	job   *job
	draft *draft
	steps []Step
	size  size
	err   error
}

// settle answers the first jobs of a batch, as many as fit one write, and returns the rest. If
// another server commits first, they are judged again, so nothing is allowed on a stale state.
func (w *Writer) settle(ctx context.Context, batch []*job) []*job {
	var releaseTurn func()
	for began := time.Now(); ; {
		base, err := w.replica.Sync(ctx)
		if err != nil {
			for _, j := range batch {
				w.answer(verdict{job: j, err: err}, base)
			}
			return nil
		}
		verdicts, next := w.judgeBatch(base, batch)
		state, err := w.commit(ctx, base, verdicts, next)
		_, limitFell := errors.AsType[*replica.TooLargeError](err)
		if stale := errors.Is(err, replica.ErrStale); stale || limitFell {
			if stale && releaseTurn == nil {
				releaseTurn = w.replica.HoldTurn()
				defer releaseTurn()
			}
			if state.Revision.Count > base.Revision.Count {
				began = time.Now() // Some parts were written, so this is getting somewhere.
			}
			if time.Since(began) < contentionLimit {
				continue
			}
			if stale {
				err = model.Errorf(model.Conflict, "other changes kept coming first: try again")
			}
		}
		for _, v := range verdicts {
			if err != nil {
				v.err = err
			}
			w.answer(v, state)
		}
		return batch[len(verdicts):]
	}
}

// judgeBatch judges each job on the state that the ones before it leave.
func (w *Writer) judgeBatch(base replica.State, batch []*job) (verdicts []verdict, next *mirror.Snapshot) {
	next = base.Snapshot
	var used size
	limit := w.limit()
	for _, j := range batch {
		v := judgeJob(next.At(time.Now()), j, limit)
		alone := v.err == nil && v.inParts(limit)
		if len(verdicts) > 0 && (alone || !used.plus(v.size).within(limit)) {
			break
		}
		verdicts = append(verdicts, v)
		if v.err == nil {
			next, used = v.draft.View.Snapshot, used.plus(v.size)
		}
		if alone {
			break
		}
	}
	return verdicts, next
}

func judgeJob(view mirror.View, j *job, limit size) (v verdict) {
	// This runs outside any request's handler, where a panic would take the server down.
	defer func() {
		if failure := recover(); failure != nil {
			v = verdict{job: j, err: fmt.Errorf("judging a change: %v\n%s", failure, debug.Stack())}
		}
	}()
	d := newDraft(view, j.Request)
	if err := d.judge(); err != nil {
		return verdict{job: j, draft: d, err: err}
	}
	v = verdict{job: j, draft: d, steps: d.steps(nil), size: d.size()}
	err := d.checkSize(v.size, limit)
	if err == nil && j.Confirm != nil {
		err = j.Confirm(d.report(v.steps))
	}
	if err != nil {
		return verdict{job: j, draft: d, err: err}
	}
	return v
}

func (v verdict) inParts(limit size) bool { return !v.size.within(limit) || v.draft.resumesRestore() }

func (d *draft) checkSize(needed, limit size) error {
	if needed.within(limit) || d.inParts {
		return nil
	}
	if needed.updates > limit.updates {
		return model.Errorf(model.Limit, "the change is too large to make at once: one write holds %d relationships, which is 5,000 or SpiceDB's "+
			"--write-relationships-max-updates-per-call, less a few; split it, or have the operator apply it as a manifest", limit.updates)
	}
	return model.Errorf(model.Limit, "the change is too large to make at once: one write holds %d bytes; split it", limit.bytes)
}

// commit writes what a batch comes to. It returns the latest state that it reached, even with an error.
func (w *Writer) commit(ctx context.Context, base replica.State, verdicts []verdict, next *mirror.Snapshot) (replica.State, error) {
	if only := verdicts[0]; only.err == nil && only.inParts(w.limit()) {
		return w.commitParts(ctx, base, only)
	}
	write := replica.Write{Next: next}
	for _, v := range verdicts {
		if v.size.updates > 0 {
			write.Updates, write.Actors = append(write.Updates, v.draft.updates()...), append(write.Actors, attribution(v.job.Actor))
		}
	}
	if write.Updates = distinct(write.Updates); len(write.Updates) == 0 {
		return base, nil
	}
	return w.replica.Commit(ctx, base, write)
}

// commitParts writes an operator's manifest that is too large for one write. Each part is guarded
// by the counter, and judging the manifest again on any state in between finishes it.
func (w *Writer) commitParts(ctx context.Context, state replica.State, v verdict) (replica.State, error) {
	limit := w.limit()
	limit.updates-- // for the mark of a restore
	parts := v.draft.parts(limit)
	if fingerprint := v.draft.restoring; fingerprint != "" {
		mark := tuples.Relationship{Key: tuples.Key{Resource: tuples.BulkChange, Relation: tuples.Restoring, Subject: tuples.StampKind.Ref(fingerprint)}}
		parts[0] = append(parts[0], tuples.Update{Relationship: mark})
		parts = append(parts, []tuples.Update{{Relationship: mark, Delete: true}})
	}
	total, written := 0, 0
	for _, part := range parts {
		total += len(part)
	}
	for i, part := range parts {
		next, err := w.replica.Commit(ctx, state, replica.Write{Updates: part, Next: state.Snapshot.Apply(part), Actors: []string{attribution(v.job.Actor)}})
		if err != nil && i > 0 && model.ReasonOf(err) == model.Unavailable {
			err = model.Errorf(model.Unavailable, "the manifest was cut off after %d of its %d parts, in a state that opens nothing new: apply it again to finish it", i, len(parts)).Because(err)
		}
		if err != nil {
			return state, err
		}
		if state = next; i == 0 {
			w.record(begun, v, state)
		}
		written += len(part)
		v.job.report(Writing, written, total)
	}
	return state, nil
}

func (w *Writer) answer(v verdict, state replica.State) {
	w.record(outcomeOf(v), v, state)
	if v.err != nil {
		v.job.done <- outcome{err: v.err}
		return
	}
	result := v.draft.report(v.steps)
	result.Token, result.Revision = state.Token(), state.Revision.Count
	v.job.done <- outcome{result: result}
}

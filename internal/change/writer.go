package change

import (
	"context"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/ontogate/ontogate/internal/model"
	"github.com/ontogate/ontogate/internal/replica"
)

// mostWaiting bounds the queue, and so the changes that share one commit.
const mostWaiting = 1024

// Writer makes changes, one batch at a time.
type Writer struct {
	replica *replica.Replica
	audit   *zap.Logger
	queue   chan *job
	stop    context.CancelFunc
	stopped chan struct{}
}

// job is a request on its way through the queue.
type job struct {
	Request
	// claimed is set by whichever comes first: the writer taking the job, or its caller giving up.
	claimed atomic.Bool
	done    chan outcome
}

type outcome struct {
	result Result
	err    error
}

// New starts a Writer. Close stops it.
func New(r *replica.Replica, log *zap.Logger) *Writer {
	ctx, stop := context.WithCancel(context.Background())
	w := &Writer{replica: r, audit: log.Named("audit"), queue: make(chan *job, mostWaiting), stop: stop, stopped: make(chan struct{})}
	go w.run(ctx)
	return w
}

// Close waits for the write in flight, if there is one, and fails the changes that are waiting.
func (w *Writer) Close() {
	w.stop()
	<-w.stopped
}

// Do judges a change on the latest state, and makes it whole or not at all. Once the change has
// been taken up it is seen through even if ctx ends, so that the answer is the truth.
func (w *Writer) Do(ctx context.Context, request Request) (Result, error) {
	if request.DryRun {
		return w.dryRun(ctx, request)
	}
	j := &job{Request: request, done: make(chan outcome, 1)}
	abandon := model.Errorf(model.Unavailable, "the change was not taken up in time, and nothing was written: try again")
	for queue := w.queue; ; {
		select {
		case queue <- j:
			queue = nil
			continue
		case o := <-j.done:
			return o.result, o.err
		case <-ctx.Done():
		case <-w.stopped:
		}
		if j.claimed.CompareAndSwap(false, true) {
			w.Refuse(request, abandon)
			return Result{}, abandon
		}
		o := <-j.done
		return o.result, o.err
	}
}

// dryRun needs no place in the queue, since it writes nothing.
func (w *Writer) dryRun(ctx context.Context, request Request) (Result, error) {
	state, err := w.replica.Sync(ctx)
	if err != nil {
		return Result{}, err
	}
	d := newDraft(state.Snapshot.At(time.Now()), request)
	refusal := d.judge()
	reason := model.ReasonOf(refusal)
	if refusal != nil && reason != model.DatasourceNotImported && reason != model.ClassificationRequired {
		return Result{}, refusal
	}
	if err := d.checkSize(d.size(), w.limit()); err != nil {
		return Result{}, err
	}
	result, err := d.preview()
	if err != nil {
		return Result{}, err
	}
	result.Token, result.Revision = state.Token(), state.Revision.Count
	return result, refusal
}

func (w *Writer) run(ctx context.Context) {
	defer close(w.stopped)
	var batch []*job
	for {
		if len(batch) == 0 {
			select {
			case j := <-w.queue:
				batch = claim(batch, j)
			case <-ctx.Done():
				return
			}
		}
		// Whatever queued up during the last commit shares the next.
		for len(w.queue) > 0 && len(batch) < mostWaiting && ctx.Err() == nil {
			batch = claim(batch, <-w.queue)
		}
		if len(batch) > 0 {
			batch = w.settle(ctx, batch)
		}
	}
}

func claim(batch []*job, j *job) []*job {
	if j.claimed.CompareAndSwap(false, true) {
		return append(batch, j)
	}
	return batch
}

func (w *Writer) limit() size { return size{updates: w.replica.MaxUpdates(), bytes: maxWriteBytes} }

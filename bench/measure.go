package main

import (
	"cmp"
	"context"
	"errors"
	"math"
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
)

// call makes the i-th call of a trial.
type call func(ctx context.Context, i int) error

// trial is one row of a table. Each client waits for its answer before it calls again.
type trial struct {
	name    string
	call    call
	clients int
	// A round lasts for calls calls if that is set, and otherwise for lasts.
	calls int
	lasts time.Duration
	// warm calls are made before each round, and not timed.
	warm int
	// together is how many calls share one reading of the clock, for calls that are about as quick.
	together int
	// meanwhile runs beside each round until its context ends.
	meanwhile func(context.Context) error
}

// table is trials that are compared. They take turns, a round each, so that whatever else the
// machine does falls on them all.
type table struct {
	title  string
	trials []trial
}

// result gathers the rounds of a trial. Times are in seconds.
type result struct {
	times []float64
	// These have one value for each round.
	medians, rates, allocations []float64
	// next is the number of the next call, so that no round repeats another's questions.
	next atomic.Int64
}

// quantile is by nearest rank.
func quantile(values []float64, q float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return sorted[max(0, int(math.Ceil(q*float64(len(sorted))))-1)]
}

func median(values []float64) float64 { return quantile(values, 0.5) }

// round runs the trial once more.
func (r *result) round(ctx context.Context, t trial) error {
	for range t.warm {
		if err := t.call(ctx, int(r.next.Add(1)-1)); err != nil {
			return err
		}
	}
	var background errgroup.Group
	during, stop := context.WithCancel(ctx)
	if t.meanwhile != nil {
		background.Go(func() error { return t.meanwhile(during) })
	}
	err := r.load(ctx, t)
	stop()
	return errors.Join(err, background.Wait())
}

func (r *result) load(ctx context.Context, t trial) error {
	together, first := int64(cmp.Or(t.together, 1)), r.next.Load()
	times := make([][]float64, cmp.Or(t.clients, 1))
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)

	var clients errgroup.Group
	start := time.Now()
	for c := range times {
		clients.Go(func() error {
			for sent := time.Now(); ctx.Err() == nil; {
				from := r.next.Add(together) - together
				for i := range together {
					if err := t.call(ctx, int(from+i)); err != nil {
						return err
					}
				}
				now := time.Now()
				times[c], sent = append(times[c], now.Sub(sent).Seconds()/float64(together)), now
				if t.calls > 0 && r.next.Load()-first >= int64(t.calls) || t.calls == 0 && now.Sub(start) >= t.lasts {
					return nil
				}
			}
			return ctx.Err()
		})
	}
	if err := clients.Wait(); err != nil {
		return err
	}
	elapsed := time.Since(start)
	runtime.ReadMemStats(&after)

	all, calls := slices.Concat(times...), float64(r.next.Load()-first)
	r.times = append(r.times, all...)
	r.medians = append(r.medians, median(all))
	r.rates = append(r.rates, calls/elapsed.Seconds())
	r.allocations = append(r.allocations, float64(after.Mallocs-before.Mallocs)/calls)
	return nil
}

// steadily starts a call at a fixed rate, whether or not the last has finished, and tells
// achieved how many a second were done.
func steadily(perSecond int, c call, achieved func(float64)) func(context.Context) error {
	next := 0
	return func(ctx context.Context) error {
		var calls errgroup.Group
		calls.SetLimit(perSecond)
		ticker := time.NewTicker(time.Second / time.Duration(perSecond))
		defer ticker.Stop()
		for start, first := time.Now(), next; ; next++ {
			select {
			case <-ticker.C:
				i := next
				calls.Go(func() error { return c(context.WithoutCancel(ctx), i) })
			case <-ctx.Done():
				err := calls.Wait()
				achieved(float64(next-first) / time.Since(start).Seconds())
				return err
			}
		}
	}
}

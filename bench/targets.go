package main

import (
	"cmp"
	"fmt"
	"math"
)

const allocations = "allocations a check, with the whole process's background work: "

// target is a bound on a measured value, which is NaN if a part of it wasn't measured.
type target struct {
	what     string
	measured float64
	sense    sense
	bound    float64
	unit     unit
}

type sense string

const (
	atMost  sense = "at most"
	atLeast sense = "at least"
	// forShow marks a ratio that stands beside a target and has none of its own.
	forShow sense = ""
)

func (t target) String() string {
	wanted, measured, verdict := string(t.sense)+" "+t.unit(t.bound), t.unit(t.measured), "**missed**"
	if t.sense == atMost && t.measured <= t.bound || t.sense == atLeast && t.measured >= t.bound {
		verdict = "met"
	}
	if t.sense == forShow {
		wanted, verdict = "", ""
	}
	if math.IsNaN(t.measured) {
		measured, verdict = "", "**not measured**"
	}
	return fmt.Sprintf("| %s | %s | %s | %s |", t.what, wanted, measured, verdict)
}

func (r *report) statistic(of func(*result) float64) func(table, trial string) float64 {
	return func(table, trial string) float64 {
		if got, ok := r.results[row{table, trial}]; ok {
			return of(got)
		}
		return math.NaN()
	}
}

func (r *report) figure(name string) float64 {
	if f, ok := r.figures[name]; ok {
		return median(f.values)
	}
	return math.NaN()
}

func (r *report) targets() []target {
	p50 := r.statistic(func(got *result) float64 { return median(got.times) })
	p99 := r.statistic(func(got *result) float64 { return quantile(got.times, 0.99) })
	rate := r.statistic(func(got *result) float64 { return median(got.rates) })
	ratio := func(table, a, b string) float64 { return p50(table, a) / p50(table, b) }
	large := atScale(cmp.Or(r.scale, 10))
	grown := func(table, what string) float64 { return ratio(table, what+large, what+atStandardSize) }

	return []target{
		{"one check over gRPC, over the empty RPC", ratio(oneCheck, ourRow, emptyRPC), atMost, 1.3, times},
		{"one check, faster than SpiceDB", ratio(oneCheck, fastestSpiceDB, ourRow), atLeast, 20, times},
		{"the same, on 10 hot questions", ratio(oneCheck, fastestSpiceDB+hot, ourRow+hot), forShow, 0, times},
		{"one check, faster than OpenFGA", ratio(oneCheck, openFGA, ourRow+onFGAQuestions), atLeast, 20, times},
		{"the same, on 10 hot questions", ratio(oneCheck, openFGA+hot, ourRow+hot), forShow, 0, times},
		{"checks a second from 32 clients, of the empty RPC's", rate(manyClients, ourRow) / rate(manyClients, emptyRPC), atLeast, 0.7, percent},
		{"one check in process, faster than cedar-go", ratio(withinProcess, "cedar-go", ourRow), atLeast, 3, times},
		// Rounded down as testing.AllocsPerRun does, since the count includes background work.
		{"allocations in that check", math.Floor(r.figure(allocations + ourRow)), atMost, 0, count},
		{"1,000 checks in one call, faster than SpiceDB", ratio(inBulk, fastestSpiceDB, ourRow), atLeast, 200, times},
		{"the same, with SpiceDB asked one batch again", ratio(inBulk, fastestSpiceDB+hot, ourRow), forShow, 0, times},
		{"a list, faster than SpiceDB", ratio(listing, fastestSpiceDB, ourRow), atLeast, 200, times},
		{"the same, for one hot user", ratio(listing, fastestSpiceDB+hot, ourRow+hot), forShow, 0, times},
		{"a list, faster than OpenFGA", ratio(listing, openFGA, ourRow), atLeast, 50, times},
		{"the same, for one hot user", ratio(listing, openFGA+hot, ourRow+hot), forShow, 0, times},
		{"a check's p99 under 100 changes a second, over idle", p99(whileChanging, busy) / p99(whileChanging, idle), atMost, 2, times},
		{"the same, with the changes made on an unrelated server", p99(whileChanging, busyElsewhere) / p99(whileChanging, idle), forShow, 0, times},
		{"a fully consistent check, over the same calls to SpiceDB", ratio(consistent, ourPostgres, straightToSpiceDB), atMost, 1.2, times},
		{"a fully consistent check, embedded over Postgres", ratio(consistent, ourEmbedded, ourPostgres), atMost, 1, times},
		{"loading the embedded store", r.figure(loadTime), atMost, 60, seconds},
		{"one change", p50(changing, oneChange), atMost, 0.020, seconds},
		{"changes a second from 64 clients", rate(changing, concurrentChanges), atLeast, 500, count},
		{"a check over gRPC" + large + ", over 1×", grown(growing, aCheck), atMost, 2, times},
		{"a check in process" + large + ", over 1×", grown(growingInProcess, aCheck), atMost, 2, times},
		{"a change" + large + ", over 1×", grown(growing, aChange), atMost, 2, times},
		{"start-up" + large + ", over 1×", r.figure(startUp+large) / r.figure(startUp+atStandardSize), atMost, 12, times},
		{"memory" + large + ", over 1×", r.figure(memoryWhenReady+large) / r.figure(memoryWhenReady+atStandardSize), atMost, 12, times},
	}
}

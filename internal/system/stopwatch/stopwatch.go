// Package stopwatch adds up the time that each phase of a solve takes.
package stopwatch

import "time"

// Phase is a part of the work whose time is reported separately.
type Phase int

// The phases, in the order in which they first occur.
const (
	Reading Phase = iota
	Compiling
	Ordering
	Evaluating
	Assembling
	Factoring
	Solving
	Writing
	Phases // their number
)

// String returns the phase's name.
func (p Phase) String() string {
	return [...]string{"reading", "compiling", "ordering", "evaluating", "assembling", "factoring", "solving", "writing"}[p]
}

// Timing adds up time and calls by phase. A nil Timing records nothing:
//
//	defer timing.Since(stopwatch.Factoring, timing.Now())
type Timing struct {
	Spent [Phases]time.Duration
	Calls [Phases]int

	Evaluations [3]int // the calls of that phase, by the order of their derivatives
}

// Now reads the clock, unless t is nil.
func (t *Timing) Now() time.Time {
	if t == nil {
		return time.Time{}
	}
	return time.Now()
}

// Since charges the time from start until now to a phase.
func (t *Timing) Since(p Phase, start time.Time) {
	if t != nil {
		t.Spent[p] += time.Since(start)
		t.Calls[p]++
	}
}

// Evaluated is Since for an evaluation of the model with derivatives of some order.
func (t *Timing) Evaluated(order int, start time.Time) {
	if t != nil {
		t.Evaluations[order]++
		t.Since(Evaluating, start)
	}
}

package lang

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model/expr"
)

// listTimes gives the problem its horizon and its phases.
func (b *builder) listTimes(list []node) {
	var times []value
	at := list[0].at
	if len(list) > 1 {
		for i := range list {
			times = append(times, b.eval(&list[i], theHorizon))
		}
	} else if x := b.expand(&list[0], theHorizon); x.rank() == 1 && len(x.items()) > 1 {
		times = x.items()
	} else {
		fail(at, fmt.Sprintf("the time needs a list of two or more times, but this is %v", x), "write time t in [0, T]")
	}
	if len(times)-1 > b.limits.phases {
		fail(at, fmt.Sprintf("the model has more than the limit of %d phases", b.limits.phases), "")
	}
	b.phaseItems.take(b.phaseItems.used*(len(times)-2), at) // what was declared above spans them all
	ids := make([]expr.ID, len(times))
	for k, v := range times {
		if ids[k] = b.node(v); !vec.IsFinite(v.number) {
			fail(at, "the time interval must be finite", "choose a long one; for a free final time, declare var T and write [0, T]")
		}
	}
	b.start, b.end = times[0], times[len(times)-1]
	if b.start.isConstant() && b.end.isConstant() && b.start.number >= b.end.number {
		fail(at, fmt.Sprintf("the time interval is empty: it runs from %s to %s", show(b.start.number), show(b.end.number)), "")
	}
	if err := b.Control.SetTimes(ids); err != nil {
		fail(at, err.Error(), "")
	}
}

// countInPhases counts something once for each phase of a window, as the work on it is.
func (b *builder) countInPhases(w problem.Window, at offset) {
	if w == (problem.Window{}) {
		w.To = len(b.Control.Inner) + 1
	}
	b.phaseItems.take(w.To-w.From, at)
}

// checkTime fails for an error that concerns a time.
func (b *builder) checkTime(err error, at offset) {
	if errors.Is(err, problem.ErrUnlisted) {
		b.fail(at, "only the times that the time statement lists can stand here", "add the time to that list, as in time t in [0, T1, T]")
	} else if err != nil {
		b.fail(at, err.Error(), "")
	}
}

// between returns the window between two listed times.
func (b *builder) between(from, to *node) problem.Window {
	if b.time == nil {
		fail(from.at, "this interval is one of time, but no time is declared above it", timeHint)
	}
	w, err := b.Control.Between(b.node(b.eval(from, theHorizon)), b.node(b.eval(to, theHorizon)))
	b.checkTime(err, from.at)
	return w
}

// enterWindows finds when the present constraint holds, and reports whether it ever does.
func (b *builder) enterWindows(windows []window) (ever bool) {
	b.during, ever = problem.Window{}, true
	for i := 0; i < len(windows) && ever; i++ {
		w := &windows[i]
		if b.time != nil && w.time.word != b.time {
			fail(w.time.at, fmt.Sprintf("%v is not the time, which is %v", w.time, b.time), "an index takes a range, as in k in 1..n")
		}
		b.during, ever = b.during.Overlap(b.between(&w.from, &w.to))
	}
	return ever
}

// point returns the value of e on a side of a time.
func (b *builder) point(e, when expr.ID, side problem.Side, at offset) (id expr.ID) {
	var err error
	if side == problem.Either {
		id, err = b.Control.At(e, when)
	} else {
		id, err = b.Control.Beside(e, when, side)
	}
	if b.checkTime(err, at); len(b.Control.Inner) > 0 && b.Control.Varies(e) {
		b.takenAt[b.graph.Index(id)] = at
	}
	return id
}

// checkSides refuses the plain value of a state at a time where it may jump.
func (b *builder) checkSides() {
	if len(b.takenAt) == 0 {
		return
	}
	if symbol, state := b.Control.Ambiguous(slices.Sorted(maps.Keys(b.takenAt))); state != "" {
		fail(b.takenAt[symbol], state+" may jump at this time, so its value there is ambiguous",
			"put - after the time for the value just before, or + for the value just after")
	}
}

// order returns x < y or x ≤ y. Between the time and a listed time, that is decided by the phase.
func (b *builder) order(op expr.Op, x, y value, at offset) value {
	if uses := x.uses | y.uses; uses&onTime != 0 && uses&gaps == 0 && len(b.Control.Inner) > 0 {
		if id, ok := b.Control.ByPhase(b.node(x), b.node(y)); ok {
			b.countInPhases(b.during, at)
			return value{id: id, uses: uses}
		}
	}
	return b.binary(op, x, y, at)
}

// hold gives the control that was added last the period of its declaration, if that has one.
func (b *builder) hold(d *declaration) {
	if d.hold == nil {
		return
	}
	period := b.attribute(d, d.hold, aHold).number
	if !(period > 0 && vec.IsFinite(period)) {
		b.fail(d.hold.at, "the period of a hold must be positive and finite, but is "+show(period), "")
	}
	b.Control.Variables[len(b.Control.Variables)-1].Hold = period
}

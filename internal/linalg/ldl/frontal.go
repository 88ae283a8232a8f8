package ldl

import (
	"slices"
	"sync/atomic"

	"github.com/malm-solver/malm/internal/linalg/kernel"
	"github.com/malm-solver/malm/internal/system/memory"
)

// frontal holds L for thin matrices, whose columns are too short for supernodes. The
// rows in play in an arm fit one small dense front, which stays in the first-level
// cache, so each pass reads its arrays once, in order. An arm is a task, and the second
// goes on through the joint.
type frontal struct {
	*frontalShape
	*state
	l      []float64
	fronts [2][]kernel.Row
	passed kernel.Row    // what the first task of a solve leaves for the second
	done   atomic.Uint32 // the last pass in which the first task did what the second waits for

	factoring, solving                 plan
	factorOne, forwardOne, backwardOne func(worker, task int)
}

func newFrontal(st *state) *frontal {
	n := len(st.x)
	s := &frontal{frontalShape: st.thin, state: st, l: memory.Floats(len(st.thin.source))}
	s.fronts[1] = make([]kernel.Row, min(n, slots))
	long := len(s.arms[0]) > 0
	if long {
		s.fronts[0] = make([]kernel.Row, slots)
	}
	const perColumn, perEntry = 3, 0.7 // nanoseconds in half a solve
	s.factoring, s.solving = plan{2, long}, plan{2, long && perColumn*float64(n)+perEntry*float64(len(s.l)) > leastShared}
	s.factorOne, s.forwardOne, s.backwardOne = s.factorArm, s.forward, s.backward
	return s
}

func (s *frontal) factor() { s.run(s.factoring, s.factorOne) }

func (s *frontal) solve() {
	s.run(s.solving, s.forwardOne)
	s.run(s.solving, s.backwardOne)
}

func (s *frontal) columns(p stretch) kernel.Thin {
	return kernel.Thin{
		Below: s.below[p.lo:p.hi], Slot: s.slot[p.lo:p.hi], Perm: s.perm[p.lo:p.hi],
		Diagonal: s.diagonal[p.lo:p.hi], Inverse: s.inverse[p.lo:p.hi], X: s.x[p.lo:p.hi],
		L: s.l[p.first:p.end], Source: s.source[p.first:p.end],
	}
}

func (s *frontal) factorArm(_, task int) {
	front, counts := s.fronts[task], Inertia{}
	clear(front)
	for _, p := range s.arms[task] {
		if s.stopped() {
			return
		}
		s.eliminate(p, front, &counts)
		s.checkInertia(int32(counts.Negative), p.constraints)
	}
	if task == 0 {
		s.report(counts)
		s.done.Store(s.pass)
		return
	}
	if !s.await(&s.done) || s.stopped() {
		return
	}
	for i, a := range s.handover {
		for _, b := range s.handover[:i+1] {
			front[max(a.to, b.to)][min(a.to, b.to)] += s.fronts[0][max(a.from, b.from)][min(a.from, b.from)]
		}
	}
	for _, p := range s.joint {
		s.eliminate(p, front, &counts)
	}
	s.report(counts)
}

func (s *frontal) eliminate(p stretch, front []kernel.Row, counts *Inertia) {
	columns := s.columns(p)
	s.set.FactorThin(&columns, front, s.values)
	counts.add(columns.Inverse)
}

func (s *frontal) forward(_, task int) {
	var sums kernel.Row
	s.substitute(s.arms[task], &sums)
	if task == 0 {
		s.passed = sums
		s.done.Store(s.pass)
		return
	}
	s.await(&s.done)
	for _, h := range s.handover {
		sums[h.to] += s.passed[h.from]
	}
	s.substitute(s.joint, &sums)
}

func (s *frontal) substitute(stretches []stretch, sums *kernel.Row) {
	for _, p := range stretches {
		columns := s.columns(p)
		s.set.ForwardThin(&columns, sums, s.b)
	}
}

func (s *frontal) backward(_, task int) {
	var known kernel.Row
	if task == 0 {
		s.substituteBack(s.joint, &known)
		s.passed = known
		s.done.Store(s.pass)
		for _, h := range s.handover {
			known[h.from] = s.passed[h.to]
		}
	} else {
		s.await(&s.done)
		known = s.passed
	}
	s.substituteBack(s.arms[task], &known)
}

func (s *frontal) substituteBack(stretches []stretch, known *kernel.Row) {
	for _, p := range slices.Backward(stretches) {
		columns := s.columns(p)
		s.set.BackwardThin(&columns, known, columns.Inverse, s.dst)
	}
}

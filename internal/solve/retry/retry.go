// Package retry decides when the costly rewrites are made.
//
// A corner or a norm in a place that is not convex does no harm unless the solution lies on it,
// while its exact form is harder to solve and has more local solutions. So the first attempt
// leaves such places as written. If it sticks on one, fails, or ends on a corner that hides
// a way down, a thorough attempt follows, which rewrites them all.
package retry

import (
	"context"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve/rewrite"
)

// Step is the rewrite. It comes before all that leave places to a thorough attempt.
func Step(m *model.Model, rest rewrite.Path) (rewrite.Solver, error) {
	s := &solver{model: m, rest: rest, watch: watch{model: m}}
	s.rest.Thorough, s.rest.Watch = true, s.withinAllowance
	rest.Leave, rest.Watch = s.watch.add, s.watch.see
	var err error
	s.plain, err = rest.Prepare(m)
	return s, err
}

type solver struct {
	model           *model.Model
	rest            rewrite.Path // of the thorough attempt
	plain, thorough rewrite.Solver
	watch           watch

	allowance int  // the iteration at which the thorough attempt must yield
	yielded   bool // it did
	needed    bool // the last answer came from it
}

func (s *solver) Solve(ctx context.Context, start rewrite.Start) (*rewrite.Answer, error) {
	if s.needed && start.Lambda != nil {
		start.Point = start.Clone() // it may be the last answer, and may be needed again
		if a, err := s.solveThoroughly(ctx, start.Point); err != nil || a.Status.OK() || a.CutShort() && !s.yielded {
			return a, err
		}
	}
	s.needed = false
	s.watch.begin(start.Point)
	first, err := s.plain.Solve(ctx, start)
	if err != nil || !s.watch.on {
		return first, err
	}
	stuck, gain := s.watch.stuck, 0.0
	if first.Status.OK() {
		gain = s.watch.hiddenGain(first, s.rest.Noise())
	}
	if !stuck && gain == 0 && first.Status != nlp.Failed && first.Status != nlp.Inconsistent || !s.watch.hasPlaces() {
		return first, nil
	}
	first = first.Clone()
	second, err := s.solveThoroughly(ctx, nlp.Point{X: first.X})
	switch {
	case err != nil:
		return nil, err
	case s.isBetter(second, first, gain):
		s.needed = true
		return second, nil
	case second.CutShort() && !s.yielded && (stuck || second.Status == nlp.Interrupted):
		first.Status, first.OutOfTime = second.Status, second.OutOfTime
	case stuck:
		s.watch.end()
		return s.plain.Solve(ctx, rewrite.Start{Point: s.watch.start})
	}
	return first, nil
}

// solveThoroughly may take half of the iterations that are left if the first attempt was
// stopped, for that may then have to be finished.
func (s *solver) solveThoroughly(ctx context.Context, start nlp.Point) (a *rewrite.Answer, err error) {
	if s.thorough == nil {
		s.rest.Leave = func(func() []expr.ID) {}
		if s.thorough, err = s.rest.Prepare(s.model); err != nil {
			s.thorough = nil
			return nil, err
		}
	}
	if s.allowance, s.yielded = s.rest.Settings.MaxIter+1, false; s.watch.stuck {
		s.allowance = (s.watch.iteration + s.allowance) / 2
	}
	s.watch.stuck = false
	return s.thorough.Solve(ctx, rewrite.Start{Point: start})
}

func (s *solver) withinAllowance(it nlp.Iteration) bool {
	s.yielded = it.Number >= s.allowance
	return !s.yielded
}

// isBetter reports whether the thorough attempt's answer should stand. Against a solution, it
// must have won more than the noise in the gain that was hoped for.
func (s *solver) isBetter(second, first *rewrite.Answer, gain float64) bool {
	switch {
	case second.Status == nlp.Unbounded:
		return true
	case first.Status.OK():
		return second.Status.OK() && s.model.Merit(&second.Solution) < s.model.Merit(&first.Solution)-s.rest.Noise()*gain
	case second.Status == nlp.Inconsistent:
		return !(second.Violation > first.Violation*(1+s.rest.Noise()))
	case second.Status == nlp.Acceptable: // a huge length can hide the same miss in the added rows
		return second.Violation <= max(first.Violation/2, s.rest.Settings.AcceptableMiss())
	}
	return second.Status.OK()
}

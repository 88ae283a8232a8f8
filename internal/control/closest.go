package control

import (
	"cmp"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
)

// tieBreak is the weight of the objective among the closest trajectories, relative
// to that of their violation.
const tieBreak = 1e-5

// A free horizon is prolonged by a factor, and again while that lessens the violation, up to so many times.
const prolonging, mostProlonged = 2, 5

// closest looks for the trajectory that violates the hard constraints of pl least, and among those
// has the best objective. The ending is accurate if it found one that has no violation at all, or
// one whose violation has survived refinement and that no other start improves on.
func (ef *effort) closest(pl *problem.Plan, starts []start) (*stage, ending, error) {
	quiet := *ef
	quiet.settings.Transcription, quiet.settings.Omega, quiet.settings.Start = "", 0, nil
	quiet.settings.Accuracy = max(ef.settings.Accuracy, defaultAccuracy)
	defer func() { ef.iterations, ef.history, ef.shortage = quiet.iterations, quiet.history, quiet.shortage }()

	last, conceded := problem.MissEverything, pl.SoftRows()
	if ef.obeyable {
		last = problem.MissLimits
	}
	for c := problem.MissTargets; c <= last; c++ {
		relaxed := pl.Conceding(c, 1)
		if relaxed.SoftRows() == conceded {
			continue
		}
		conceded = relaxed.SoftRows()
		s, end, err := quiet.leastViolation(pl, relaxed.WithoutCost(pl), starts)
		if err == nil && end == accurate {
			s, err = quiet.cheapest(pl, c, s)
		}
		if err != nil || end != stalled {
			return s, end, err
		}
	}
	return nil, inaccurate, nil
}

// leastViolation solves a relaxed plan of pl from each start, and returns the best. The ending is
// stalled if even the relaxed constraints were never met.
func (ef *effort) leastViolation(pl, relaxed *problem.Plan, starts []start) (least *stage, end ending, err error) {
	end = stalled
	for k, given := 0, len(starts); k < len(starts); k++ {
		from, toBeat, former := starts[k], 0.0, least
		if end == accurate {
			toBeat = (1 - firmShare) * least.Penalty
		}
		s, ended, err := ef.continueAs(relaxed, from.Trajectory, toBeat)
		switch {
		case err != nil || ended == interrupted || ended == exhausted && least == nil:
			return s, ended, err
		case ended == exhausted:
			return least, end, nil
		case ended != accurate && ended != inaccurate && ended != impulsive || s.Residual > trajectory.Negligible:
		case len(ef.conflicts(pl, s)) == 0:
			return s, accurate, nil
		case least == nil || s.Penalty < (1-firmShare)*least.Penalty || end != accurate && s.Penalty < (1+firmShare)*least.Penalty:
			if least, end = s, inaccurate; ef.isFirm(s) {
				end = accurate
			}
		}
		// Time may be all that is lacking, though a little more of it does not help: a swing needs a whole period.
		if k == given-1 && least != nil || k >= given && k < given+mostProlonged-1 && least != former {
			if longer := least.trajectory.Prolonged(prolonging); longer != nil {
				starts = append(slices.Clip(starts), ef.resumedFrom(relaxed, longer, least.trajectory))
			}
		}
	}
	return least, end, nil
}

// firmShare is how much of a least violation may be owed to the mesh, ω and the barrier.
const firmShare = 0.03

// isFirm reports whether the penalty of a stage is no artefact: refinement has left it as it was. To
// stay put for no time at all is a local least violation of most problems, and proves nothing.
func (ef *effort) isFirm(s *stage) bool {
	return s.converged() && s.drift+s.Bias+s.Barrier+s.Locking() <= firmShare*s.Penalty &&
		!s.trajectory.Outpaces(s.scheme) && s.trajectory.Duration() > trajectory.Negligible*ef.guess.Duration()
}

// cheapest returns the trajectory with the best objective among those as close as s, or else s.
func (ef *effort) cheapest(pl *problem.Plan, c problem.Concession, s *stage) (*stage, error) {
	violation := norm(conflictAmounts(ef.conflicts(pl, s)))
	if violation == 0 || len(pl.Cost.Symbols) == 0 {
		return s, nil
	}
	cost := s.after.Along(s.trajectory.Under(pl), s.scheme).Objective
	best, end, err := ef.continueAs(pl.Conceding(c, tieBreak*vec.Square(violation)/cost), s.trajectory, 0)
	if err != nil || end != accurate || len(ef.conflicts(pl, best)) == 0 {
		return s, err
	}
	return best, nil
}

// continueAs solves a plan from a trajectory of another plan of the same problem.
func (ef *effort) continueAs(pl *problem.Plan, from *trajectory.Trajectory, toBeat float64) (*stage, ending, error) {
	return ef.newSequence(pl, Penalty, temper{toBeat: toBeat}).solveFrom(ef.resumed(pl, from))
}

// conflicts returns the hard constraints of pl that a stage misses, largest first. The
// violation of a path constraint is an L² norm.
func (ef *effort) conflicts(pl *problem.Plan, s *stage) []nlp.Conflict {
	var all []nlp.Conflict
	add := func(r *problem.Row, amount, size float64) {
		if r.Omega == 0 && amount > ef.conflictLevel()*size {
			all = append(all, nlp.Conflict{Name: r.Name, Index: r.Index, Amount: amount})
		}
	}
	for k := range pl.Points {
		// With no cost to hold it, a trajectory may stay at 0 or drift far. Any error would then
		// count, or none, so the size is tied to that at which the search began.
		r, first := &pl.Points[k], s.after.First.Points[k]
		size := vec.Clamp(s.after.Points[k], first, first/trajectory.Negligible)
		add(r, math.Abs(nlp.Excess(s.PointValues[k], r.Lower, r.Upper)), size)
	}
	for i := range pl.Paths {
		if s.trajectory.Plan.Paths[i].Omega > 0 || s.marched && pl.Paths[i].IsLimit() {
			add(&pl.Paths[i], s.PathExcess[i], s.after.Paths[i])
		}
	}
	slices.SortStableFunc(all, func(a, b nlp.Conflict) int { return cmp.Compare(b.Amount, a.Amount) })
	return all
}

func conflictAmounts(conflicts []nlp.Conflict) []float64 {
	amounts := make([]float64, len(conflicts))
	for i, c := range conflicts {
		amounts[i] = c.Amount
	}
	return amounts
}

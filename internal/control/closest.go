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

// closest looks for the trajectory that violates the hard constraints of pl least, and
// among those has the best objective. It begins at the stage where a sequence stalled.
// The ending is accurate if it found one, which may have no violation at all.
func (ef *effort) closest(pl *problem.Plan, from *stage) (*stage, ending, error) {
	quiet := *ef
	quiet.settings.Transcription, quiet.settings.Omega = Penalty, 0
	quiet.settings.Accuracy = max(ef.settings.Accuracy, defaultAccuracy)
	defer func() { ef.iterations, ef.history = quiet.iterations, quiet.history }()

	conceded := pl.SoftRows()
	for c := problem.MissTargets; ; c++ {
		relaxed := pl.Conceding(c, 1)
		if relaxed.SoftRows() == conceded && c < problem.MissEverything {
			continue
		}
		conceded = relaxed.SoftRows()
		s, end, err := quiet.continueAs(relaxed.WithoutCost(pl), from)
		if err == nil && (end == stalled || end == broken) && c < problem.MissEverything {
			continue
		}
		if err != nil || end != accurate && end != inaccurate {
			return s, end, err
		}
		violation := norm(conflictAmounts(ef.conflicts(pl, s)))
		if violation == 0 || len(pl.Cost.Symbols) == 0 {
			return s, accurate, nil
		}
		cost := from.after.Along(s.trajectory.Under(pl), quiet.settings.scheme(pl)).Objective
		best, end, err := quiet.continueAs(pl.Conceding(c, tieBreak*vec.Square(violation)/cost), s)
		if err != nil || end != accurate || len(ef.conflicts(pl, best)) == 0 {
			return s, accurate, err
		}
		return best, accurate, nil
	}
}

// continueAs solves a plan, starting from a stage of another plan of the same problem.
func (ef *effort) continueAs(pl *problem.Plan, from *stage) (*stage, ending, error) {
	sq := &sequence{effort: ef, Scheme: ef.settings.scheme(pl)}
	return sq.solve(sq.restart(pl, from))
}

// restart returns a first request that begins at the trajectory of a stage.
func (sq *sequence) restart(pl *problem.Plan, from *stage) request {
	start, _ := trajectory.Guess(pl, sq.firstMesh(pl, nil), sq.Scheme, from.trajectory.Samples())
	return sq.firstRequest(start)
}

// conflictLevel is the relative violation beyond which a constraint counts as missed.
func (ef *effort) conflictLevel() float64 { return 10 * max(ef.settings.Accuracy, defaultAccuracy) }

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
		if s.trajectory.Plan.Paths[i].Omega > 0 {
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

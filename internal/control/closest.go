package control

import (
	"cmp"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/nlp"
)

// concession says which hard constraints the closest trajectory may violate. An
// engineer wants one that starts where the system starts and obeys its equations,
// so each is tried only if the one before leaves no trajectory at all.
type concession int

const (
	missTargets    concession = iota // static rows other than initial conditions
	missLimits                       // also path inequalities
	missStart                        // also initial conditions
	missEverything                   // also the equations
)

// tieBreak is the weight of the objective among the closest trajectories, relative
// to that of their violation.
const tieBreak = 1e-5

// conceding returns a plan in which the conceded constraints are soft, with one ω.
func (pl *plan) conceding(c concession, omega float64) *plan {
	soft := *pl
	soft.paths, soft.points = slices.Clone(pl.paths), slices.Clone(pl.points)
	for k := range soft.points {
		if r := &soft.points[k]; r.Omega == 0 && (c >= missStart || !pl.isInitial(r)) {
			r.Omega = omega
		}
	}
	for i := range soft.paths {
		if r := &soft.paths[i]; r.isLimit() && c >= missLimits || r.penalised && c == missEverything {
			r.Omega, r.penalised, r.positional = omega, false, false
		}
	}
	return &soft
}

// withoutCost drops the objective, and the user's soft constraints, from a plan that
// conceding has made of original.
func (pl *plan) withoutCost(original *plan) *plan {
	pl.objective = newFormula(pl.Problem, expr.Zero)
	drop := func(rows, originals []row) {
		for i, r := range originals {
			// Equations that Settings.Omega has softened still define the trajectory.
			if r.Omega > 0 && !pl.reads(r.formula, rateSymbol) {
				rows[i].Lower, rows[i].Upper = math.Inf(-1), math.Inf(1)
			}
		}
	}
	drop(pl.points, original.points)
	drop(pl.paths, original.paths)
	return pl
}

// isInitial reports whether a static row reads the trajectory at the start, and only there.
func (pl *plan) isInitial(r *row) bool {
	return pl.readsTrajectory(r.formula) && !slices.ContainsFunc(r.symbols, func(k int) bool {
		d := pl.derivationOf(k)
		return d != nil && (d.when == nil || d.position > 0)
	})
}

// closest looks for the trajectory that violates the hard constraints of pl least, and
// among those has the best objective. It begins at the stage where a sequence stalled.
// The ending is accurate if it found one, which may have no violation at all.
func (ef *effort) closest(pl *plan, from *stage) (*stage, ending, error) {
	quiet := *ef
	quiet.settings.Transcription, quiet.settings.Omega = Penalty, 0
	quiet.settings.Accuracy = max(ef.settings.Accuracy, defaultAccuracy)
	defer func() { ef.iterations, ef.history = quiet.iterations, quiet.history }()

	conceded := pl.softRows()
	for c := missTargets; ; c++ {
		relaxed := pl.conceding(c, 1)
		if relaxed.softRows() == conceded && c < missEverything {
			continue
		}
		conceded = relaxed.softRows()
		s, end, err := quiet.continueAs(relaxed.withoutCost(pl), from)
		if err == nil && (end == stalled || end == broken) && c < missEverything {
			continue
		}
		if err != nil || end != accurate && end != inaccurate {
			return s, end, err
		}
		violation := norm(conflictAmounts(ef.conflicts(pl, s)))
		if violation == 0 || len(pl.objective.symbols) == 0 {
			return s, accurate, nil
		}
		cost := from.after.along(s.trajectory.under(pl), newScheme(pl, quiet.settings)).objective
		best, end, err := quiet.continueAs(pl.conceding(c, tieBreak*square(violation)/cost), s)
		if err != nil || end != accurate || len(ef.conflicts(pl, best)) == 0 {
			return s, accurate, err
		}
		return best, accurate, nil
	}
}

// under returns t as a trajectory of another plan of the same problem.
func (t *Trajectory) under(pl *plan) *Trajectory {
	other := *t
	other.plan = pl
	return &other
}

// continueAs solves a plan, starting from a stage of another plan of the same problem.
func (ef *effort) continueAs(pl *plan, from *stage) (*stage, ending, error) {
	sq := &sequence{effort: ef, scheme: newScheme(pl, ef.settings)}
	return sq.solve(sq.restart(pl, from))
}

// restart returns a first request that begins at the trajectory of a stage.
func (sq *sequence) restart(pl *plan, from *stage) request {
	start, _ := pl.guess(sq.firstMesh(pl, nil), sq.scheme, from.trajectory.Samples())
	return sq.firstRequest(start)
}

// conflictLevel is the relative violation beyond which a constraint counts as missed.
func (ef *effort) conflictLevel() float64 { return 10 * max(ef.settings.Accuracy, defaultAccuracy) }

// conflicts returns the hard constraints of pl that a stage misses, largest first. The
// violation of a path constraint is an L² norm.
func (ef *effort) conflicts(pl *plan, s *stage) []nlp.Conflict {
	var all []nlp.Conflict
	add := func(r *row, amount, size float64) {
		if r.Omega == 0 && amount > ef.conflictLevel()*size {
			all = append(all, nlp.Conflict{Name: r.Name, Index: r.index, Amount: amount})
		}
	}
	for k := range pl.points {
		// With no cost to hold it, a trajectory may stay at 0 or drift far. Any error would then
		// count, or none, so the size is tied to that at which the search began.
		r, first := &pl.points[k], s.after.first.points[k]
		size := clamp(s.after.points[k], first, first/negligible)
		add(r, math.Abs(nlp.Excess(s.pointValues[k], r.Lower, r.Upper)), size)
	}
	for i := range pl.paths {
		if s.trajectory.plan.paths[i].Omega > 0 {
			add(&pl.paths[i], s.pathExcess[i], s.after.paths[i])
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

package classic

import (
	"slices"

	"github.com/malm-solver/malm/internal/method/barrier"
	"github.com/malm-solver/malm/internal/nlp"
)

// interior hands each subproblem to the default method. Up to a constant, Ψ is
//
//	f + Σ (c − ρλ̂)²/(2μ),
//
// so a penalised row is a soft row of weight μ whose bounds are moved by ρλ̂, and its
// multiplier is λ⁺. For an inequality this is what remains of c − s = 0 once the bounded
// slack s has its best value. The default method carries that multiplier as an unknown
// in c − ρλ̂ + μλ = 0, which is NCL's constraint c + r = 0 with r = μλ − ρλ̂.
type interior struct {
	*Solver
	subproblem nlp.Problem
	method     *barrier.Solver
}

// prepareInterior sets up the default method, once.
func (s *Solver) prepareInterior() (*interior, error) {
	if s.interior != nil {
		return s.interior, nil
	}
	p := s.problem
	in := &interior{Solver: s, subproblem: *p}
	sub := &in.subproblem
	sub.RowLower, sub.RowUpper, sub.Omega = slices.Clone(p.RowLower), slices.Clone(p.RowUpper), slices.Clone(p.Omega)
	in.pose()

	var err error
	if in.method, err = barrier.New(sub, s.settings); err != nil {
		return nil, err
	}
	s.interior = in
	return in, nil
}

// pose brings the subproblem up to date with λ̂ and ρ.
func (in *interior) pose() {
	p, sub := in.problem, &in.subproblem
	for i, estimate := range in.estimate {
		rho := 0.0
		if in.isPenalised(i) {
			rho = in.rho
		}
		sub.RowLower[i], sub.RowUpper[i] = p.RowLower[i]+rho*estimate, p.RowUpper[i]+rho*estimate
		sub.Omega[i] = p.Omega[i] + rho
	}
}

func (in *interior) minimise() (ranAway bool, err error) {
	in.pose()
	in.method.Configure(in.remainingSettings())
	start := nlp.Point{X: in.X}
	if in.warm {
		start = in.Point
	}
	sol, err := in.method.Solve(in.ctx, start)
	if err != nil {
		return false, err
	}
	in.solution.Iterations += sol.Iterations
	copyPoint(in.Point, sol.Point)
	if !in.refresh() && sol.Status == nlp.Failed {
		in.end(nlp.Failed, sol.Reason)
	}
	switch sol.Status {
	case nlp.Unbounded:
		return true, nil
	case nlp.Inconsistent:
		if sol.Violation > in.settings.AcceptableTol {
			in.end(nlp.Inconsistent, "the linear inequalities and the bounds contradict each other")
		}
	case nlp.Limit, nlp.Interrupted:
		in.end(sol.Status, "")
		in.solution.OutOfTime = sol.OutOfTime
	case nlp.Acceptable, nlp.Failed:
		if !in.converged() {
			in.mayStep() // it may have been a limit that cut the subproblem short
		}
	case nlp.Solved:
	}
	in.warm = true
	return false, nil
}

// remainingSettings returns the settings of the next subproblem. The tolerances hold
// unscaled, and the limits are on all subproblems together.
func (in *interior) remainingSettings() nlp.Settings {
	// The whole problem's complementarity also carries each row's residual times its multiplier.
	const margin = 10
	settings := in.settings.Within(in.settings.MaxIter-in.solution.Iterations, in.deadline)
	settings.ViolationTol, settings.DualTol, settings.ComplementTol = in.rowTol/margin, in.dualTol, in.complementTol/margin
	if settings.OnIteration != nil {
		settings.OnIteration = in.relay
	}
	return settings
}

// relay shows the user the steps of all subproblems as one sequence.
func (in *interior) relay(it nlp.Iteration) bool {
	if it.Number > 0 || in.subproblems == 1 {
		in.announce(it)
	}
	return !in.ended
}

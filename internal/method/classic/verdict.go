package classic

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
)

const (
	// atRest is the move of x over a subproblem, in tolerances and relative to x,
	// below which x counts as having stopped.
	atRest = 100
	// jitter is a relative move of x that the rounding of a subproblem can cause.
	jitter = 1e-12
	// gapShare is the part of ‖v‖² that may be due to a barrier keeping x off its bounds.
	gapShare = 1e-3
	// noiseShare is the most of its terms that rounding may excuse in the slope of ‖v‖².
	noiseShare = 1e-5
	// farOut is the size of Ψ, or of x, that only an unbounded function reaches.
	farOut = 1e20
)

// converged reports whether the iterate meets all the optimality conditions. The
// published MALM tests the residual alone, which a tiny ρ passes by itself.
func (s *Solver) converged() bool {
	return s.residual <= s.rowTol && s.stationarity <= s.dualTol && s.complementarity <= s.complementTol
}

// judgeSubproblem ends the solve if the point that a subproblem has led to is a
// solution, or if it shows that there is none nearby.
func (s *Solver) judgeSubproblem() {
	size, before := 1+maxAbs(s.X), s.moved
	s.moved = floats.Distance(s.X, s.anchor.X, math.Inf(1)) / size
	// Tiny moves that grow are those of a row with small coefficients starting to bite.
	stopped := s.subproblems > 1 && s.moved <= min(atRest*s.settings.Tol, max(2*before, jitter))
	switch {
	case s.converged():
		s.end(nlp.Solved, "")
	case stopped && s.violationIsStationary():
		if s.newton != nil && s.firstInequality() == "" && s.violationCurvesDown() {
			s.end(nlp.Failed, "stuck where the violation has no slope but is not least; try another starting point")
		}
		s.end(nlp.Inconsistent, "")
	}
}

// giveUp ends a solve that can go no further.
func (s *Solver) giveUp(reason string) {
	if max(s.residual, s.stationarity, s.complementarity) <= s.settings.AcceptableTol {
		s.end(nlp.Acceptable, reason)
	}
	s.end(nlp.Failed, reason)
}

// violation returns the signed distance of row i from its bounds if it is hard, and otherwise 0.
func (s *Solver) violation(i int) float64 {
	p := s.problem
	if p.Omega[i] > 0 {
		return 0
	}
	return nlp.Excess(s.c[i], p.RowLower[i], p.RowUpper[i])
}

// meetsHardRows reports whether the hard rows hold, relative to their terms.
func (s *Solver) meetsHardRows() bool {
	for i := range s.c {
		if !(math.Abs(s.violation(i)) <= s.rowTol*max(1, s.rowSize(s.point, i))) {
			return false
		}
	}
	return true
}

// violationIsStationary reports whether the hard rows are violated, by v, and yet
// Jᵀv is negligible once the constraints of the subproblem have had their say. As λ
// diverges along −v, their multipliers do so too, and in the right proportion.
func (s *Solver) violationIsStationary() bool {
	var largest, vv, vLambda float64
	for i, lambda := range s.Lambda {
		v := s.violation(i)
		largest, vv, vLambda = max(largest, math.Abs(v)), vv+v*v, vLambda+v*lambda
	}
	if !(largest > s.rowTol && vLambda < 0) || s.meetsHardRows() {
		return false
	}
	// A multiplier with a gap behind it explains nothing: closing the gap would lower ‖v‖².
	proportion := -vv / vLambda
	if proportion*s.complementarity*float64(len(s.X)+len(s.c)) > gapShare*vv {
		return false
	}
	slope, scale, noise := s.scratch, largest, 0.0
	floats.ScaleTo(slope, -proportion, s.Z)
	for i, lambda := range s.Lambda {
		weight := s.violation(i)
		if weight == 0 && s.problem.Omega[i] == 0 || !s.isPenalised(i) {
			weight = -proportion * lambda
		}
		columns, values := s.rowOf(s.point, i)
		for k, j := range columns {
			slope[j] += weight * values[k]
		}
		if weight != 0 {
			steepest := maxAbs(values)
			scale, noise = max(scale, math.Abs(weight)*steepest), max(noise, rounding*steepest*s.rowSize(s.point, i))
		}
	}
	return maxAbs(slope) <= s.settings.Tol*scale+min(noise, noiseShare*scale)
}

// failUndefined ends a solve whose first point is outside the domain of a function.
func (s *Solver) failUndefined() {
	row := nlp.Objective
	for i := len(s.c) - 1; i >= 0; i-- {
		if _, values := s.rowOf(s.point, i); !vec.IsFinite(s.c[i]) || !vec.AllFinite(values) {
			row = i
		}
	}
	reason := s.problem.Names.Row(row) + " cannot be evaluated or differentiated at the start"
	if explainer, ok := s.problem.Evaluator.(nlp.Explainer); ok {
		if why := explainer.Explain(row, s.X); why != "" {
			reason += ": " + why
		}
	}
	s.end(nlp.Failed, reason)
}

// describe completes the solution from the iterate.
func (s *Solver) describe() *nlp.Solution {
	p, sol := s.problem, &s.solution
	sol.Point, sol.Objective, sol.Rows = s.Point, s.f, s.c
	sol.Subproblems = s.subproblems
	sol.Scaled = nlp.Errors{Primal: s.residual, Dual: s.stationarity, Complement: s.complementarity}
	sol.Unscaled, sol.ObjectiveScale = sol.Scaled, 1
	sol.Optimality = max(s.stationarity, s.complementarity)
	for i, c := range s.c {
		norm := &sol.Violation
		if p.Omega[i] > 0 {
			norm = &sol.Residual
		}
		*norm = math.Hypot(*norm, nlp.Excess(c, p.RowLower[i], p.RowUpper[i]))
	}
	return sol
}

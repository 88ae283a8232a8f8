package presolve

import "github.com/malm-solver/malm/internal/nlp"

// NewForAnySize is New that presolves even a problem too small to gain.
func NewForAnySize(p *nlp.Problem, s nlp.Settings, method Method) *Solver {
	solver := New(p, s, method)
	solver.suits = true
	return solver
}

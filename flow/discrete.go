package flow

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/malm-solver/malm/internal/linalg/sparse"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
)

// euler takes backward Euler steps. With σ = 1/(σx·dt) and ρ = 1/(σy·dt + γ), the
// function that a step minimises is, up to a constant,
//
//	f + ‖c − ρλ̂‖²/(2ρ) + σ‖x − x̂‖²/2:
//
// a problem with the soft rows c = ρλ̂ and x = x̂, which the default method solves.
// The multipliers of c come out as λ̂ − c/ρ, which are those after the dual update.
type euler struct {
	system
	update     bool
	sigma, rho float64
	subproblem *nlp.Problem
	method     *solve.Solver
	start      nlp.Point
}

func newEuler(s system, update bool) (stepper, error) {
	n, m := s.problem.Size()
	e := &euler{system: s, update: update, sigma: 1 / (s.SigmaX * s.dt), rho: 1 / (s.SigmaY*s.dt + s.Gamma)}
	e.subproblem = withProximalRows(s.problem, e.rho, 1/e.sigma)
	e.start = nlp.Point{X: make([]float64, n), Lambda: make([]float64, m+n), Z: make([]float64, n)}
	var err error
	e.method, err = solve.NewForFunctions(e.subproblem, solve.Options{Settings: nlp.Settings{Tol: s.Tol}})
	return e, err
}

func (e *euler) advance(ctx context.Context, state []float64) error {
	x, lambda := e.split(state)
	p, sub := e.problem, e.subproblem
	for i, estimate := range lambda {
		sub.RowLower[i] = p.RowLower[i] + e.rho*estimate
	}
	copy(sub.RowLower[len(lambda):], x)
	copy(sub.RowUpper, sub.RowLower)
	copy(e.start.X, x)
	copy(e.start.Lambda, lambda)

	sol, err := e.method.Solve(ctx, e.start)
	switch {
	case err != nil || ctx.Err() != nil:
		return cmp.Or(err, ctx.Err())
	case sol.Status == nlp.Unbounded:
		return errors.New("the function that the step minimises is unbounded; use a smaller dt or a larger Gamma")
	case !sol.Status.OK():
		return errors.New("the step was not found: " + solve.Message(&sol.Solution))
	}

	copy(e.start.Z, sol.Z)
	for j := range x {
		// The barrier stops just short of an active bound; the flow lies on it.
		x[j] = sol.X[j]
		if free := x[j] - sol.Z[j]/e.sigma; free <= p.Lower[j] || free >= p.Upper[j] {
			x[j] = free
		}
	}
	e.clip(x)
	share := 1.0 // of the change λ − λ̂ = −c/ρ
	if !e.update {
		share = e.SigmaY * e.dt * e.rho
	}
	for i := range lambda {
		lambda[i] += share * (sol.Lambda[i] - lambda[i])
	}
	return nil
}

// withProximalRows returns p with every row soft, and with one more soft row for each
// variable, which is that variable. The bounds of the rows are left at 0.
func withProximalRows(p *nlp.Problem, rowOmega, variableOmega float64) *nlp.Problem {
	n, m := p.Size()
	jacobian := sparse.Pattern{Start: make([]int32, m+1), Index: slices.Clone(p.Jacobian.Index)}
	copy(jacobian.Start, p.Jacobian.Start)
	for j := range int32(n) {
		jacobian.Index = append(jacobian.Index, j)
		jacobian.Start = append(jacobian.Start, int32(len(jacobian.Index)))
	}
	return &nlp.Problem{
		Lower: p.Lower, Upper: p.Upper, RowLower: make([]float64, m+n), RowUpper: make([]float64, m+n),
		Omega:    append(slices.Repeat([]float64{rowOmega}, m), slices.Repeat([]float64{variableOmega}, n)...),
		Jacobian: jacobian, Hessian: p.Hessian, Evaluator: proximal{p}, Names: p.Names,
	}
}

// proximal evaluates the problem of withProximalRows.
type proximal struct{ base *nlp.Problem }

func (e proximal) Values(c, x []float64) float64 {
	m := len(c) - len(x)
	copy(c[m:], x)
	return e.base.Values(c[:m], x)
}

func (e proximal) FirstDerivatives(gradient, jacobian, x []float64) {
	entries := len(jacobian) - len(x)
	vec.Fill(jacobian[entries:], 1)
	e.base.FirstDerivatives(gradient, jacobian[:entries], x)
}

func (e proximal) SecondDerivatives(hessian, x []float64, sigma float64, lambda []float64) {
	e.base.SecondDerivatives(hessian, x, sigma, lambda[:len(lambda)-len(x)])
}

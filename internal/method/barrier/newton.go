package barrier

import (
	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/kkt"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/system/stopwatch"
)

// subproblem defines the equations that a Newton step is taken on:
//
//	weight·∇f − Jᵀλ − z = 0,   gap·z = μ,   c − s + ωλ + ρ(λ − λ̂) = 0.
type subproblem struct {
	weight   float64   // 1, or 0 while only the violation counts
	mu       float64   // the barrier parameter
	rho      []float64 // for each row
	estimate []float64 // λ̂
	floor    float64   // the least δ: a Levenberg-Marquardt term
	metric   []float64 // δ is added to a variable's diagonal times this

	adaptive   bool // each step chooses its own μ
	rowsAtRest bool // steps leave the residuals as they are
}

// newton is the workspace of a step.
type newton struct {
	system           *kkt.System
	step, corrected  primalDual
	delta, lastDelta float64   // of the present factors; the last that was not 0
	deltaRun         int       // steps in a row that needed a δ
	aimedOff         bool      // the step's targets differ from μ
	meritGain        float64   // of the last step that descend took, beyond rounding
	top, bottom      []float64 // top is Σ + δ, for variables and slacks
	sigma            []float64 // Σ, the barrier's curvature
	defect           []float64 // the left side of the row equations
	target           []float64 // for each product gap·z
	force            []float64 // the right side for variables and slacks
	rhs, solution    []float64
}

func newNewton(system *kkt.System, n, m int) newton {
	return newton{
		system: system, step: newPrimalDual(n, m), corrected: newPrimalDual(n, m),
		top: vector(n + m), sigma: vector(n + m), bottom: vector(m), defect: vector(m),
		force: vector(n + m), rhs: vector(n + m), solution: vector(n + m),
	}
}

// assemble loads the matrix of the current point, and the defect of its rows.
func (s *Solver) assemble() {
	if s.quasi == nil {
		s.evaluateHessian(s.weight, s.now.lambda)
	}
	s.system.Load(s.hessValues, s.jacValues)
	defer s.timing.Since(stopwatch.Assembling, s.timing.Now())
	for i, r := range s.residual {
		s.defect[i] = r + s.rho[i]*(s.now.lambda[i]-s.estimate[i])
	}
	if s.rowsAtRest {
		clear(s.defect)
	}
	clear(s.sigma)
	for k, b := range s.bounds {
		s.sigma[b.index] += b.weight * s.now.z[k] / s.now.gap[k]
	}
}

// factor factors the loaded matrix with the given δ and reports whether its inertia is
// right. Slacks are eliminated into the diagonal of their rows.
func (s *Solver) factor(delta float64) bool {
	s.delta = delta
	floats.AddScaledTo(s.top, s.sigma, delta, s.metric)
	floats.AddTo(s.bottom, s.omega, s.rho)
	for _, i := range s.ranges {
		s.bottom[i] += 1 / s.top[s.n+int(i)]
	}
	if s.quasi != nil {
		return s.quasi.factor(s.ctx, s.system, s.top[:s.n], s.bottom)
	}
	return s.system.Factor(s.ctx, s.top[:s.n], s.bottom)
}

// aimAtMu makes μ the target of every product gap·z.
func (s *Solver) aimAtMu() {
	vec.Fill(s.target, s.mu)
	s.aimedOff = false
}

// solve sets d to the step that removes the given defect of the rows and brings the
// products gap·z to their targets. It returns the relative residual of the linear system.
func (s *Solver) solve(d *primalDual, defect []float64, tol float64) float64 {
	n := s.n
	floats.ScaleTo(s.force, -1, s.lagrangian)
	for k, b := range s.bounds {
		push := s.target[k] / s.now.gap[k]
		if b.lone {
			push -= damping * s.mu
		}
		s.force[b.index] += b.sign * b.weight * push
	}
	copy(s.rhs[:n], s.force)
	floats.ScaleTo(s.rhs[n:], -1, defect)
	for _, i := range s.ranges {
		s.rhs[n+int(i)] += s.force[n+int(i)] / s.top[n+int(i)]
	}
	var residual float64
	if s.quasi != nil {
		residual = s.quasi.solve(s.system, s.solution, s.rhs)
	} else {
		residual = s.system.Solve(s.solution, s.rhs, tol)
	}
	copy(d.v[:n], s.solution)
	clear(d.v[n:])
	floats.ScaleTo(d.lambda, -1, s.solution[n:])
	for _, i := range s.ranges {
		j := n + int(i)
		d.v[j] = (s.force[j] + s.solution[j]) / s.top[j]
	}
	for k, b := range s.bounds {
		z := s.now.z[k]
		d.z[k] = (s.target[k]-z*b.sign*d.v[b.index])/s.now.gap[k] - z
	}
	return residual
}

// correct sets corrected to a step that allows for the curvature of the rows, as seen
// at the trial point, which lies at the given length along d. It returns the length at
// which to try it, or 0.
func (s *Solver) correct(d *primalDual, length float64) float64 {
	defect := s.rowWork
	s.jacobian.Mul(defect, s.jacValues, d.v)
	for i, linear := range defect {
		defect[i] = s.defect[i] + (s.trial.c[i]-s.now.c[i])/length - linear
	}
	if !(s.solve(&s.corrected, defect, s.forcing()) <= usable) {
		return 0
	}
	longest, _ := s.longestSteps(&s.corrected, s.reserve())
	return min(longest, length)
}

// estimateMultipliers sets λ to the least-squares solution of the stationarity
// equations, or to 0 if that exceeds limit. The multipliers of soft rows count in
// proportion to ω.
func (s *Solver) estimateMultipliers(limit float64) {
	n := s.n
	clear(s.now.lambda)
	clear(s.rhs)
	copy(s.rhs[:n], s.gradient)
	for k, b := range s.bounds {
		s.rhs[b.index] -= b.sign * b.weight * s.now.z[k]
	}
	if s.m == 0 || maxAbs(s.rhs) == 0 {
		return
	}
	floats.Scale(-1, s.rhs[n:])
	floats.Scale(-1, s.rhs[:n])
	vec.Fill(s.top, 1)
	for i, omega := range s.omega {
		s.bottom[i] = omega + boldRho
	}
	for _, i := range s.ranges {
		s.bottom[i]++
	}
	s.system.Load(nil, s.jacValues)
	if !s.system.Factor(s.ctx, s.top[:n], s.bottom) || !(s.system.Solve(s.solution, s.rhs, usable) <= usable) {
		return
	}
	if maxAbs(s.solution[n:]) <= limit {
		floats.ScaleTo(s.now.lambda, -1, s.solution[n:])
	}
}

package classic

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/kkt"
	"github.com/malm-solver/malm/internal/linalg/sparse"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
)

// HALeqO's published parameters. Its μ is ρ here, since ω = 0.
const (
	haleqoTol      = 1e-6
	haleqoSigma    = 1e-3 // σ₀
	haleqoMu       = 1e-3 // the first μ
	haleqoProgress = 0.5  // θ: a subproblem that leaves more of ‖c‖ lowers μ
	haleqoBack     = 0.5  // β
	haleqoShrink   = 0.1  // κ_μ
	haleqoGrowth   = 10   // κ_σ
	armijo         = 1e-4
)

// shortestStep ends a line search. The rounding allowance passes a longer step
// unless the functions are undefined just beside x.
const shortestStep = 1e-30

// haleqo applies Newton's method to r₁ = ∇f − Jᵀλ = 0 and r₂ = c + μ(λ − λ̂) = 0,
// with a line search on Ψ + ‖r₂‖²/(2μ), and moves λ̂ whenever both are small.
func (s *Solver) haleqo() error {
	if err := s.prepareHALeqO(); err != nil {
		return err
	}
	s.rho = haleqoMu
	defined := s.refresh()
	s.announceHere(nlp.Iteration{Phase: HALeqO})
	if !defined {
		s.failUndefined()
	}
	s.dropAnchor()
	for violation := s.gapNorm(); !s.converged() && s.mayStep(); {
		if largest, _ := s.dualResidual(s.point); s.stationarity <= s.dualTol && largest <= s.rowTol {
			if s.judgeSubproblem(); s.ended {
				break
			}
			before := violation
			if violation = s.gapNorm(); violation > haleqoProgress*before {
				s.rho *= haleqoShrink
			}
			s.dropAnchor()
			copy(s.estimate, s.Lambda)
		}
		if sigma, ok := s.convexDirection(); ok {
			s.lineSearch(sigma)
		}
	}
	s.end(nlp.Solved, "")
	return nil
}

func (s *Solver) prepareHALeqO() (err error) {
	if err = s.prepareNewton(); err != nil || s.newton.curvature != nil {
		return err
	}
	w := s.newton
	w.curvature, err = kkt.New(len(s.X), s.problem.Hessian, sparse.Pattern{}, kkt.Options{Threads: s.settings.Threads, Timing: s.settings.Timing})
	if err == nil { // both matrices are definite in each block, and need no shift
		w.curvature.Shift, w.system.Shift = kkt.Shift{}, kkt.Shift{}
	}
	return err
}

// gapNorm returns ‖c‖.
func (s *Solver) gapNorm() float64 { return floats.Distance(s.c, s.problem.RowLower, 2) }

// r2 returns entry i of r₂.
func (s *Solver) r2(at *point, i int) float64 {
	return s.gap(at, i) + s.rho*(at.Lambda[i]-s.estimate[i])
}

// dualResidual returns ‖r₂‖∞ and ‖r₂‖².
func (s *Solver) dualResidual(at *point) (largest, squares float64) {
	for i := range at.c {
		r := s.r2(at, i)
		largest, squares = max(largest, math.Abs(r)), squares+r*r
	}
	return largest, squares
}

func (s *Solver) merit(at *point) float64 {
	_, squares := s.dualResidual(at)
	return s.psi(at) + squares/(2*s.rho)
}

// convexDirection computes the step for the first σ that makes H + σI positive
// definite. If there is none it ends the solve.
func (s *Solver) convexDirection() (sigma float64, ok bool) {
	if !s.loadNewton() {
		return 0, false
	}
	w := s.newton
	for i := range s.c {
		w.rhs[len(s.X)+i] = -s.r2(s.point, i)
	}
	w.curvature.Load(w.hessian, nil)
	for sigma = haleqoSigma; sigma <= maxSigma && s.inTime(); sigma *= haleqoGrowth {
		if vec.Fill(w.top, sigma); w.curvature.Factor(s.ctx, w.top, nil) && s.direction(sigma) {
			return sigma, true
		}
	}
	s.giveUp("the Newton system cannot be solved")
	return 0, false
}

// slope returns the merit function's derivative along the step:
// −dxᵀ(H + σI)dx − (‖J dx‖² + ‖r₂‖²)/μ.
func (s *Solver) slope(sigma float64) float64 {
	w := s.newton
	dx, curved, stretched := w.step[:len(s.X)], s.scratch, w.trial.c
	floats.ScaleTo(curved, sigma, dx)
	s.problem.Hessian.AddMulSym(curved, w.hessian, dx)
	s.problem.Jacobian.Mul(stretched, s.jacobian, dx)
	_, squares := s.dualResidual(s.point)
	return -floats.Dot(dx, curved) - (floats.Dot(stretched, stretched)+squares)/s.rho
}

// lineSearch takes the first of the steps 1, β, β², … that passes Armijo's test.
func (s *Solver) lineSearch(sigma float64) {
	w, n := s.newton, len(s.X)
	trial, slope, merit := w.trial, s.slope(sigma), s.merit(s.point)
	ceiling := merit + rounding*(1+math.Abs(merit))
	for tau, trials := 1.0, 1; tau >= shortestStep && s.inTime(); tau, trials = haleqoBack*tau, trials+1 {
		floats.AddScaledTo(trial.X, s.X, tau, w.step[:n])
		floats.AddScaledTo(trial.Lambda, s.Lambda, -tau, w.step[n:])
		if s.evaluate(trial) && s.merit(trial) <= ceiling+armijo*tau*slope && s.differentiate(trial) {
			s.measure(trial)
			s.acceptTrial(nlp.Iteration{Phase: HALeqO, Regularisation: sigma, StepLength: tau, Trials: trials})
			s.checkDivergence()
			return
		}
	}
	s.giveUp("the line search found no lower point")
}

// checkDivergence ends the solve once the objective and x have run away.
func (s *Solver) checkDivergence() {
	if s.f > -farOut || maxAbs(s.X) < longStep*(1+maxAbs(s.anchor.X)) {
		return
	}
	if s.meetsHardRows() {
		s.end(nlp.Unbounded, "")
	}
	s.end(nlp.Failed, "the iterates diverge: the subproblem is unbounded at this μ")
}

package classic

import (
	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/kkt"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
)

// maxSigma ends the search for a σ. A step this heavily damped changes nothing.
const maxSigma = 1e30

// newton is the workspace of the methods that take their own steps, on problems
// without inequalities. Each step solves
//
//	[ H + σI   Jᵀ ] [  dx ]     [ r₁ ]
//	[   J      −μ ] [ −dλ ] = − [ r₂ ]
type newton struct {
	system      *kkt.System
	curvature   *kkt.System // H + σI alone; HALeqO builds it
	hessian     []float64
	top, bottom []float64
	rhs         []float64
	step        []float64 // dx, then −dλ
	trial       *point
}

// prepareNewton analyses the Newton system, once.
func (s *Solver) prepareNewton() error {
	clear(s.Z) // there are no bounds
	if s.newton != nil {
		clear(s.newton.trial.Z)
		return nil
	}
	p := s.problem
	n, m := p.Size()
	system, err := kkt.New(n, p.Hessian, p.Jacobian, kkt.Options{Threads: s.settings.Threads, Timing: s.settings.Timing})
	if err != nil {
		return err
	}
	s.newton = &newton{
		system: system, hessian: make([]float64, len(p.Hessian.Index)),
		top: make([]float64, n), bottom: make([]float64, m),
		rhs: make([]float64, n+m), step: make([]float64, n+m), trial: newPoint(p),
	}
	return nil
}

// gap returns how far equality i is from its right-hand side.
func (s *Solver) gap(at *point, i int) float64 { return at.c[i] - s.problem.RowLower[i] }

// psi returns Ψ for a problem without inequalities.
func (s *Solver) psi(at *point) float64 {
	psi := at.f
	for i, estimate := range s.estimate {
		c, omega := s.gap(at, i), s.problem.Omega[i]
		r := c + omega*estimate
		psi += r*r/(2*(omega+s.rho)) - estimate*c
	}
	return psi
}

// loadNewton sets the matrix at the iterate and the right-hand side but for r₂, which
// it leaves 0. If the Hessian is not finite it ends the solve and returns false.
func (s *Solver) loadNewton() bool {
	w, n := s.newton, len(s.X)
	if !s.loadHessian(1, s.Lambda) {
		s.giveUp("the second derivatives are not finite")
		return false
	}
	for i, omega := range s.problem.Omega {
		w.bottom[i] = omega + s.rho
	}
	floats.ScaleTo(w.rhs[:n], -1, s.force)
	clear(w.rhs[n:])
	return true
}

// loadHessian loads weight·∇²f − Σλᵢ∇²cᵢ with the Jacobian, and reports whether it is finite.
func (s *Solver) loadHessian(weight float64, lambda []float64) bool {
	w, timing := s.newton, s.settings.Timing
	start := timing.Now()
	s.problem.SecondDerivatives(w.hessian, s.X, weight, lambda)
	timing.Evaluated(2, start)
	w.system.Load(w.hessian, s.jacobian)
	return vec.AllFinite(w.hessian)
}

// direction computes the step for σ. It returns false if H + σI + Jᵀμ⁻¹J is not
// positive definite, or too nearly singular to solve with.
func (s *Solver) direction(sigma float64) bool {
	w := s.newton
	vec.Fill(w.top, sigma)
	return w.system.Factor(s.ctx, w.top, w.bottom) && w.system.Solve(w.step, w.rhs, kkt.Accurate) < 1 && vec.AllFinite(w.step)
}

// acceptTrial makes the trial point the iterate, and counts the step.
func (s *Solver) acceptTrial(it nlp.Iteration) {
	s.point, s.newton.trial = s.newton.trial, s.point
	s.solution.Iterations++
	it.StepNorm = maxAbs(s.newton.step[:len(s.X)])
	s.announceHere(it)
}

// violationCurvesDown reports whether the Hessian of ‖v‖²/2, which is JᵀJ + Σvᵢ∇²cᵢ
// over the hard rows, has a clearly negative eigenvalue.
func (s *Solver) violationCurvesDown() bool {
	const (
		clearly   = 1e-6  // relative to the second term
		weightOff = 1e100 // a μ that leaves a row out of JᵀJ
	)
	w := s.newton
	weights := w.trial.Lambda
	for i, omega := range s.problem.Omega {
		weights[i], w.bottom[i] = -s.violation(i), 1
		if omega > 0 {
			w.bottom[i] = weightOff
		}
	}
	if !s.loadHessian(0, weights) || maxAbs(w.hessian) == 0 {
		return false
	}
	steepest := maxAbs(s.jacobian)
	vec.Fill(w.top, clearly*(maxAbs(w.hessian)+clearly*steepest*steepest))
	return !w.system.Factor(s.ctx, w.top, w.bottom) && s.inTime()
}

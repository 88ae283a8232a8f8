package barrier

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/vec"
)

// In bold mode ρ only keeps the matrix regular. It is so small that ρλ, the violation
// that it permits, is rhoShare of the present residual, or of muShare·μ if that is more.
const (
	rhoShare = 0.01
	muShare  = 1e-3
	leastRho = 1e-24
	boldRho  = 1e-8 // the largest
)

// The signs that bold steps lead nowhere.
const (
	clearlyOff  = 1e-6 // a residual that is not just noise
	unmetShare  = 0.9  // of the residual that is left by a step that achieves nothing
	wildLambda  = 1e10 // multipliers beyond this say that the rows are degenerate here
	shortStep   = 0.01
	maxShortRun = 10 // short steps in a row that barely lower the residual
	maxIdle     = 4  // steps in a row that change nothing
)

// bold takes Newton steps on the optimality conditions, with the multiplier estimate
// moved at every step, for as long as a filter accepts them.
func (s *Solver) bold() outcome {
	s.floor = 0
	vec.Fill(s.metric, 1)
	defer func() { s.adaptive, s.rowsAtRest = false, false }()
	var valley valleyWatch
	for {
		end := s.boldSteps(&valley)
		if end == unbounded || end.isCutShort() || !valley.regrets(s) {
			return end
		}
		valley.takeBack(s) // such as from a plateau, where every test of optimality passes
	}
}

func (s *Solver) boldSteps(valley *valleyWatch) outcome {
	var (
		watch progressWatch
		mu    muControl
		ray   rayWatch
	)
	for {
		s.measure()
		if end := s.verdict(); end != proceed {
			return end
		}
		if watch.seesNoProgress(s) {
			return s.lastResort()
		}
		if end := s.begin("bold"); end != proceed {
			return end
		}
		valley.follow(s)
		mu.choose(s)
		s.trustMultipliers()
		if !s.direction() || s.rowsConflict() {
			return s.lastResort()
		}
		if ray.seesEndlessFall(s) {
			return unbounded
		}
		if !s.filterSearch() && !s.askForLess() {
			return s.lastResort()
		}
	}
}

// askForLess follows a failed search. It reports whether the next step can be a humbler
// one: with μ held, or leaving alone residuals that already meet the tolerance.
func (s *Solver) askForLess() bool {
	const longEnough = 100 // iterations with the rows met, for rowsAreMet to be most lenient
	switch run := &s.endgame.iterationsWithRows; {
	case s.adaptive:
		s.holdMu()
	case !s.rowsAtRest && *run > 0 && *run < longEnough:
		*run = longEnough
	default:
		return false
	}
	return true
}

// trustMultipliers sets λ̂ = λ and a tiny ρ, though not so tiny that a row's rounding
// error would move λ by much. A soft row has its ω and needs none.
func (s *Solver) trustMultipliers() {
	size := max(1, s.largestRow)
	rho := clamp(rhoShare*max(muShare*s.mu, s.primalError)/size, leastRho, boldRho)
	noise := epsilon / (rhoShare * size)
	for i, omega := range s.omega {
		s.rho[i] = clamp(noise*s.terms[i], rho, boldRho)
		if omega > 0 {
			s.rho[i] = 0
		}
	}
	copy(s.estimate, s.now.lambda)
	s.progress.Rho, s.rowsAtRest = rho, s.rowsAreMet()
}

// rowsAreMet reports whether the residuals are so small, in themselves and in what they
// are worth in objective, that steps should leave them alone. Where no multipliers exist,
// chasing them further drives λ to infinity and stationarity is never reached.
func (s *Solver) rowsAreMet() bool {
	const (
		patience = 3   // most solves end sooner than this after meeting the rows
		leniency = 1.1 // by which the goal for the objective's error grows at each step
	)
	tol, run := s.settings.Tol, &s.endgame.iterationsWithRows
	if *run++; s.primalError > tol/userPrimalSlack || s.m == 0 {
		*run = 0
	}
	if *run < patience {
		return false
	}
	e := s.measureForUser()
	goal := min(gapSlack, gapGoal*math.Pow(leniency, float64(*run-patience))) / 2
	return e.violation <= tol && e.meetsViolationCap(&s.settings) && e.gap <= goal*tol
}

// rowsConflict reports whether the step leaves nearly all of the residual.
func (s *Solver) rowsConflict() bool {
	if s.primalError <= max(clearlyOff, rhoShare*s.mu) {
		return false
	}
	floats.MulTo(s.rowWork, s.rho, s.step.lambda)
	return floats.Dot(s.rowWork, s.rowWork) > unmetShare*unmetShare*floats.Dot(s.residual, s.residual)
}

// progressWatch notices when bold steps are accepted but lead nowhere.
type progressWatch struct {
	short, idle int
	theta       float64 // before the run of short steps
	err         float64 // before the run of idle ones
	cost, mu    float64
}

func (w *progressWatch) seesNoProgress(s *Solver) bool {
	off := s.primalError > clearlyOff
	if w.short++; !off || s.progress.StepLength >= shortStep || s.primalSum <= unmetShare*w.theta {
		w.short, w.theta = 0, s.primalSum
	}
	cost, err := s.cost(s.now), max(s.primalError, s.optimality(s.mu))
	if w.idle++; off || math.Abs(cost-w.cost) > rounding*math.Abs(cost) || s.mu != w.mu || err <= unmetShare*w.err {
		w.idle, w.err = 0, err
	}
	w.cost, w.mu = cost, s.mu
	return w.short >= maxShortRun || w.idle >= maxIdle || off && s.largestRow > wildLambda && s.largestRow > trustedLambda*s.penaltyForce()
}

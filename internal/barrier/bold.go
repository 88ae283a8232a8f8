package barrier

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/nlp"
)

const (
	// In bold mode ρ only keeps the matrix regular: it is so small that ρλ, the
	// violation that it permits, is rhoShare of the present errors.
	rhoShare    = 0.01
	leastRho    = 1e-24
	boldRho     = 1e-8
	wildLambda  = 1e10 // multipliers beyond this say that the rows are degenerate here
	unmetShare  = 0.9  // of the residual that a step leaves, when the linearised rows conflict
	clearlyOff  = 1e-6 // a residual that is not just noise
	shortStep   = 0.01
	maxShortRun = 10 // short steps in a row that barely lower the residual
	maxIdle     = 4  // steps in a row that change nothing
)

// bold takes Newton steps on the optimality conditions, with the multiplier estimate
// moved at every step, for as long as a filter accepts them.
func (s *Solver) bold() outcome {
	s.weight, s.floor = 1, 0
	fill(s.metric, 1)
	var watch progressWatch
	defer func() { s.adaptive, s.bent, s.content = false, false, false }()
	s.pastN = 0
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
		s.chooseMu()
		s.trustMultipliers()
		s.content = s.rowsAreMet()
		if !s.direction() || s.rowsConflict() {
			return s.lastResort()
		}
		if s.followsRay() {
			return unbounded
		}
		if !s.filterSearch() {
			if s.adaptive {
				s.fixMu()
				continue
			}
			return s.lastResort()
		}
	}
}

// trustMultipliers sets λ̂ = λ and a tiny ρ. A soft row has its ω and needs none.
func (s *Solver) trustMultipliers() {
	rho := clamp(rhoShare*max(tune("rhomu", 1e-3)*s.mu, s.primalError)/max(1, s.largestRow), tune("leastRho", leastRho), tune("boldRho", boldRho))
	noise := tune("rnoise", 100) * epsilon / max(1, s.largestRow)
	for i, omega := range s.omega {
		s.rho[i] = clamp(noise*s.terms[i], rho, boldRho)
		if omega > 0 {
			s.rho[i] = 0
		}
	}
	copy(s.estimate, s.now.lambda)
	s.progress.Rho = rho
}

// rowsAreMet reports whether the residuals are so small, in themselves and in what they
// are worth in objective, that steps should leave them alone. Where no multipliers exist,
// chasing them further drives λ to infinity and stationarity is never reached.
func (s *Solver) rowsAreMet() bool {
	tol := s.settings.Tol
	if s.primalError > tune("metk", 0.1)*tol || s.m == 0 {
		s.metFor = 0
		return false
	}
	s.metFor++
	if s.metFor < int(tune("metn", 3)) {
		return false
	}
	e := s.measureForUser()
	return e.violation <= tol && e.meetsCaps(&nlp.Settings{ViolationTol: s.settings.ViolationTol}) && e.gap <= tol*min(gapSlack/2, 5*math.Pow(tune("metg", 1.1), float64(s.metFor)))
}

// rowsConflict reports whether the step leaves nearly all of the residual.
func (s *Solver) rowsConflict() bool {
	if s.primalError <= max(clearlyOff, tune("conflictMu", 0.01)*s.mu) {
		return false
	}
	floats.MulTo(s.rowWork, s.rho, s.step.lambda)
	return floats.Norm(s.rowWork, 2) > tune("unmet", unmetShare)*floats.Norm(s.residual, 2)
}

// progressWatch notices when bold steps are accepted but lead nowhere.
type progressWatch struct {
	short, idle int
	theta       float64 // before the run of short steps
	cost, mu    float64
	error       float64
}

func (w *progressWatch) seesNoProgress(s *Solver) bool {
	if s.progress.StepLength < tune("short", shortStep) && s.primalError > clearlyOff && s.primalSum > unmetShare*w.theta {
		w.short++
	} else {
		w.short, w.theta = 0, s.primalSum
	}
	cost, err := s.cost(s.now), max(s.primalError, s.optimality(s.mu))
	if math.Abs(cost-w.cost) <= rounding*math.Abs(cost) && s.mu == w.mu && err > unmetShare*w.error && s.primalError <= clearlyOff {
		w.idle++
	} else {
		w.idle, w.error = 0, err
	}
	w.cost, w.mu = cost, s.mu
	return w.short >= maxShortRun || w.idle >= maxIdle || s.largestRow > wildLambda && s.primalError > clearlyOff
}

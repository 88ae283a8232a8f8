package control

import (
	"cmp"
	"math"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
)

// The course of ω, relative to the sizes of the cost and of each equation.
const (
	firstOmega   = 1e-5
	largestOmega = 1e-4
	// ω falls by omegaFall a mesh to restingOmega times the accuracy, but not below
	// roundingOmega, where rounding begins to hinder the solver. Only a residual or a bias
	// that will not go away drives it further, down to leastOmega.
	omegaFall     = 30
	restingOmega  = 5
	roundingOmega = 1e-7
	leastOmega    = 1e-13
)

const (
	// firstTol is the solver's tolerance on the first mesh. It falls tenfold with each mesh.
	firstTol = 1e-5
	// meshPatience is the most iterations spent on one mesh. A coarse transcription can be
	// harder than a fine one, so what it has reached by then is passed on.
	meshPatience = 250
	// checkMargin is how far below the accuracy the last solve aims to bring the smooth residual.
	checkMargin = 5
	// maxPolished is how many meshes are spent on the shape of the controls alone.
	maxPolished = 6
)

// demands returns each element's errors over what the accuracy allows the whole mesh.
func (sq *sequence) demands(s *stage) []demand {
	// The cost is stationary, so an error in the controls of √accuracy goes with it. A jump
	// needs no element shorter than finest for that, and a higher accuracy gains nothing from it.
	const allowance, finest = 3, 200
	accuracy, tolerance := sq.settings.Accuracy, sq.tolerance(s)
	shape := max(accuracy, defaultAccuracy) / sq.strictness
	demands := make([]demand, len(s.faults))
	for e, f := range s.faults {
		d := &demands[e]
		// The check that follows halves each element, and the residual with it.
		d.accuracy = sq.strictness * (f.residual/square(2*accuracy) + f.cost/(tolerance/4))
		if sq.polishing(s) && s.trajectory.share(e) > finest*shape {
			d.resolution = f.resolution / (allowance * shape)
		}
		if !vec.IsFinite(d.total()) {
			*d = demand{accuracy: 1e100}
		}
	}
	return demands
}

// polishing reports whether the mesh is still refined for the sake of the controls' shape.
// That is worth a few meshes and elements only: a control that the cost leaves
// undetermined, or that chatters, is never resolved.
func (sq *sequence) polishing(s *stage) bool {
	const spare = 40
	return sq.polished == 0 || sq.polished <= maxPolished && s.trajectory.elements() < 2*sq.enough+spare
}

// next returns the request that follows s.
func (sq *sequence) next(s *stage) request {
	if q, again := sq.retry(s); again {
		return q
	}
	q := request{sizes: s.after, omega: sq.nextOmega(s), tol: sq.finalTol(s), patience: meshPatience}
	if s.converged() {
		q.multipliers = s.duals
	}
	mesh, demands := s.trajectory.mesh, sq.demands(s)
	if s.costError() > sq.tolerance(s) && sq.settings.Elements == 0 {
		sq.failedChecks++
	}
	switch {
	case sq.settings.Elements > 0 && len(mesh) <= sq.settings.Elements:
		mesh = s.trajectory.plan.uniform(nextUniform(len(mesh)-1, sq.settings.Elements))
	case sq.settings.Elements > 0:
		q.omega = sq.unbiased(s, q.omega)
	case sumDemands(demands).total() > 1:
		mesh, q.tol = refined(mesh, demands, s.faults, sq.degree), max(s.tol/10, q.tol)
	case s.costError() > sq.tolerance(s) && s.change > s.costError()/2:
		mesh = sq.afterFailedCheck(s)
	case sq.settled(s) || !s.converged():
		if mesh = bisected(mesh); s.smooth > sq.settings.Accuracy/checkMargin {
			q.omega = max(min(q.omega, s.omega/checkMargin), leastOmega)
		}
	default:
		q.omega = sq.unbiased(s, q.omega)
	}
	q.start = s.trajectory.moved(mesh, sq.scheme)
	return q
}

// retry returns the request of s with a safeguard added, if s went astray for want of it.
func (sq *sequence) retry(s *stage) (request, bool) {
	q, fromGuess := s.request, s.multipliers == nil && sq.meshes <= 2
	switch {
	case s.collapsed() && !s.propped:
		q.propped = true
	case s.status == nlp.Unbounded || fromGuess && s.strayed() && !s.start.plan.isFlat():
		q.omega /= 100
	case fromGuess && !s.converged() && !s.tethered:
		q.tethered = true
	default:
		return q, false
	}
	return q, true
}

// afterFailedCheck returns the next mesh when bisection has shown an error that the
// elements' own measures missed. From now on they are read more strictly.
func (sq *sequence) afterFailedCheck(s *stage) []float64 {
	sq.strictness *= min(4*s.change/sq.tolerance(s), 100)
	sq.polished, sq.enough = 0, 0
	if demands := sq.demands(s); sumDemands(demands).total() > 1 {
		return refined(s.trajectory.mesh, demands, s.faults, sq.degree)
	}
	return bisected(s.trajectory.mesh)
}

// finalTol returns the solver's tolerance for a stage that is to meet the accuracy. The
// barrier then costs about that much, relative to the cost.
func (sq *sequence) finalTol(s *stage) float64 {
	const hard, least = 1e-9, 1e-12 // below the first, the margin is cut from a hundredfold to tenfold
	allowed := min(sq.settings.Accuracy, sq.tolerance(s)/s.after.cost)
	return cmp.Or(sq.settings.NLP.Tol, max(allowed/100, min(allowed/10, hard), least))
}

// nextOmega lowers ω with the rough residual. Were it lower, the solver would buy a
// smaller residual with a worse trajectory.
func (sq *sequence) nextOmega(s *stage) float64 {
	same := s.sameOmega()
	if sq.stalls > 0 {
		return max(min(s.omega, same)/100, leastOmega)
	}
	ceiling := min(s.omega, 3*same)
	if s.multipliers == nil && !s.saved && !sq.trusting {
		// The first ω was chosen blind, and may rise. But so will the error in the centre
		// of the penalty, whose share in the multipliers is about rough/smooth.
		ceiling = min(largestOmega, same*max(3, s.smooth/(s.rough+leastOmega)))
	}
	wanted := max(same/omegaFall, 0.3*s.rough, restingOmega*sq.settings.Accuracy, roundingOmega)
	return max(leastOmega, min(ceiling, wanted))
}

// unbiased returns the ω for another solve on the mesh of s: lower, if ω is what keeps s from the accuracy.
func (sq *sequence) unbiased(s *stage, omega float64) float64 {
	if s.bias > max(sq.tolerance(s)/2, 2*s.locking()) || s.smooth > max(sq.settings.Accuracy, s.rough) {
		return min(omega, max(s.omega/10, leastOmega))
	}
	return omega
}

// sameOmega returns the relative ω that, with the sizes after s, gives on average the penalty that s had.
func (s *stage) sameOmega() float64 {
	logs, rows := 0.0, 0.0
	for i, r := range s.start.plan.paths {
		if r.penalised {
			logs, rows = logs+2*math.Log(s.sizes.paths[i]/s.after.paths[i]), rows+1
		}
	}
	return s.omega * math.Exp(logs/max(1, rows)) * s.after.cost / s.sizes.cost
}

// nextUniform returns the size of the next mesh on the way to a fixed one. Each is
// about four times the last, and the one before the end has half the elements.
func nextUniform(now, final int) int {
	if now >= final/2 {
		return final
	}
	next := final / 2
	for next/4 > now {
		next /= 4
	}
	return next
}

package control

import (
	"cmp"
	"math"

	"github.com/malm-solver/malm/internal/control/estimate"
	"github.com/malm-solver/malm/internal/control/mesh"
	"github.com/malm-solver/malm/internal/control/transcription"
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
func (sq *sequence) demands(s *stage) []estimate.Demand {
	// The cost is stationary, so an error in the controls of √accuracy goes with it. A jump
	// needs no element shorter than finest for that, and a higher accuracy gains nothing from it.
	const allowance, finest = 3, 200
	accuracy, tolerance := sq.settings.Accuracy, sq.tolerance(s)
	shape := max(accuracy, defaultAccuracy) / sq.strictness
	demands := make([]estimate.Demand, len(s.Faults))
	for e, f := range s.Faults {
		d := &demands[e]
		// The check that follows halves each element, and the residual with it.
		d.Accuracy = sq.strictness * (f.Residual/vec.Square(2*accuracy) + f.Cost/(tolerance/4))
		if sq.polishing(s) && s.trajectory.Share(e) > finest*shape {
			d.Resolution = f.Resolution / (allowance * shape)
		}
		if !vec.IsFinite(d.Total()) {
			*d = estimate.Demand{Accuracy: 1e100}
		}
	}
	return demands
}

// polishing reports whether the mesh is still refined for the sake of the controls' shape.
// That is worth a few meshes and elements only: a control that the cost leaves
// undetermined, or that chatters, is never resolved.
func (sq *sequence) polishing(s *stage) bool {
	const spare = 40
	return sq.polished == 0 || sq.polished <= maxPolished && s.trajectory.Elements() < 2*sq.enough+spare
}

// next returns the request that follows s.
func (sq *sequence) next(s *stage) request {
	if q, again := sq.retry(s); again {
		return q
	}
	q := request{Spec: transcription.Spec{Sizes: s.after, PathOmega: sq.nextOmega(s)}, tol: sq.finalTol(s), patience: meshPatience}
	if s.converged() {
		q.multipliers = s.duals
	}
	nodes, demands := s.trajectory.Nodes, sq.demands(s)
	if s.costError() > sq.tolerance(s) && sq.settings.Elements == 0 {
		sq.failedChecks++
	}
	switch {
	case sq.settings.Elements > 0 && len(nodes) <= sq.settings.Elements:
		nodes = s.trajectory.Plan.Uniform(nextUniform(len(nodes)-1, sq.settings.Elements))
	case sq.settings.Elements > 0:
		q.PathOmega = sq.unbiased(s, q.PathOmega)
	case estimate.SumDemands(demands).Total() > 1:
		nodes, q.tol = estimate.Refined(nodes, demands, s.Faults, sq.Degree), max(s.tol/10, q.tol)
	case s.costError() > sq.tolerance(s) && s.change > s.costError()/2:
		nodes = sq.afterFailedCheck(s)
	case sq.settled(s) || !s.converged():
		if nodes = mesh.Bisected(nodes); s.Smooth > sq.settings.Accuracy/checkMargin {
			q.PathOmega = max(min(q.PathOmega, s.PathOmega/checkMargin), leastOmega)
		}
	default:
		q.PathOmega = sq.unbiased(s, q.PathOmega)
	}
	q.From = s.trajectory.Moved(nodes, sq.Scheme)
	return q
}

// retry returns the request of s with a safeguard added, if s went astray for want of it.
func (sq *sequence) retry(s *stage) (request, bool) {
	q, fromGuess := s.request, s.multipliers == nil && sq.meshes <= 2
	switch {
	case s.collapsed() && !s.Propped:
		q.Propped = true
	case s.status == nlp.Unbounded || fromGuess && s.strayed() && !s.From.Plan.IsFlat():
		q.PathOmega /= 100
	case fromGuess && !s.converged() && !s.Tethered:
		q.Tethered = true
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
	if demands := sq.demands(s); estimate.SumDemands(demands).Total() > 1 {
		return estimate.Refined(s.trajectory.Nodes, demands, s.Faults, sq.Degree)
	}
	return mesh.Bisected(s.trajectory.Nodes)
}

// finalTol returns the solver's tolerance for a stage that is to meet the accuracy. The
// barrier then costs about that much, relative to the cost.
func (sq *sequence) finalTol(s *stage) float64 {
	const hard, least = 1e-9, 1e-12 // below the first, the margin is cut from a hundredfold to tenfold
	allowed := min(sq.settings.Accuracy, sq.tolerance(s)/s.after.Cost)
	return cmp.Or(sq.settings.NLP.Tol, max(allowed/100, min(allowed/10, hard), least))
}

// nextOmega lowers ω with the rough residual. Were it lower, the solver would buy a
// smaller residual with a worse trajectory.
func (sq *sequence) nextOmega(s *stage) float64 {
	same := s.sameOmega()
	if sq.stalls > 0 {
		return max(min(s.PathOmega, same)/100, leastOmega)
	}
	ceiling := min(s.PathOmega, 3*same)
	if s.multipliers == nil && !s.saved && !sq.trusting {
		// The first ω was chosen blind, and may rise. But so will the error in the centre
		// of the penalty, whose share in the multipliers is about rough/smooth.
		ceiling = min(largestOmega, same*max(3, s.Smooth/(s.Rough+leastOmega)))
	}
	wanted := max(same/omegaFall, 0.3*s.Rough, restingOmega*sq.settings.Accuracy, roundingOmega)
	return max(leastOmega, min(ceiling, wanted))
}

// unbiased returns the ω for another solve on the mesh of s: lower, if ω is what keeps s from the accuracy.
func (sq *sequence) unbiased(s *stage, omega float64) float64 {
	if s.Bias > max(sq.tolerance(s)/2, 2*s.Locking()) || s.Smooth > max(sq.settings.Accuracy, s.Rough) {
		return min(omega, max(s.PathOmega/10, leastOmega))
	}
	return omega
}

// sameOmega returns the relative ω that, with the sizes after s, gives on average the penalty that s had.
func (s *stage) sameOmega() float64 {
	logs, rows := 0.0, 0.0
	for i, r := range s.From.Plan.Paths {
		if r.Penalised {
			logs, rows = logs+2*math.Log(s.Sizes.Paths[i]/s.after.Paths[i]), rows+1
		}
	}
	return s.PathOmega * math.Exp(logs/max(1, rows)) * s.after.Cost / s.Sizes.Cost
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

package control

import (
	"github.com/malm-solver/malm/internal/control/estimate"
	"github.com/malm-solver/malm/internal/control/mesh"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/control/transcription"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
)

const (
	// firstTol is the solver's tolerance on the first mesh. It falls tenfold with each mesh.
	firstTol = 1e-5
	// meshPatience is the most iterations spent on one mesh. A coarse transcription can be
	// harder than a fine one, so what it has reached by then is passed on.
	meshPatience = 250
	// warmPatience is the same for a solve that starts from another, which is better repeated with a tether.
	warmPatience = 150
	// checkMargin is how far below the accuracy the check aims to bring the smooth residual.
	checkMargin = 5
	// checkGain is what halving every element is trusted to take off the rough residual.
	checkGain = 8
	// maxPolished is how many meshes are spent on the shape of the controls alone.
	maxPolished = 4
	// restrainedShare, of the cost, is what a tether may hold back while the mesh is refined.
	restrainedShare = 1e-4
	// sweptResidual, squared and relative, marks an element on which an angle may turn for nothing.
	sweptResidual = 1e-6
)

// next returns the request that follows s.
func (sq *sequence) next(s *stage) request {
	q := request{
		Spec: transcription.Spec{Sizes: s.after, PathOmega: sq.nextOmega(s), Tether: sq.nextTether(s), Propped: s.Propped && s.Smooth > trajectory.Negligible},
		tol:  sq.finalTol(s), patience: meshPatience,
	}
	q.held = q.Tether > 0 && q.Tether <= sq.slackest
	nodes := s.trajectory.Nodes
	if n := sq.settings.Elements; n == 0 {
		nodes = sq.refine(s, &q)
	} else if len(nodes) <= n {
		nodes = s.trajectory.Plan.Uniform(nextUniform(len(nodes)-1, n))
	} else {
		q.PathOmega = sq.unbiased(s, q.PathOmega)
	}
	from := s.trajectory.Unwound(func(e int) bool { return s.Faults[e].Residual > sweptResidual })
	if sq.sound == nil && s.strayed() && !s.From.Plan.IsFlat() {
		from, q.Sizes = s.From, s.Sizes // it is no better a start than the one that it had
	} else if s.converged() {
		// The multipliers of a locked penalty are mostly the error of the mesh over ω.
		q.patience = warmPatience
		q.multipliers, q.plain = s.duals, s.Locked > s.after.Cost || from != s.trajectory
	}
	q.From = from.Moved(nodes, sq.Scheme)
	return q
}

// refine returns the mesh that follows that of s, and adjusts the request to it.
//
// The worst elements are split until none is at fault, and then all are halved, as a check. Once the
// check is passed, it stands while elements are split for the sake of the residual.
func (sq *sequence) refine(s *stage, q *request) []float64 {
	nodes, demands, checked := s.trajectory.Nodes, sq.demands(s), sq.shortfall(s) <= 1
	switch {
	case sq.stalls > 1 || s.status == nlp.Inconsistent:
		q.tol = s.tol
		return s.WhereStalled(nodes)
	case s.Restraint > max(restrainedShare*s.after.Cost, s.Locking()) && !s.held && s.converged():
		return nodes // the trajectory is still on its way
	case estimate.SumDemands(demands).Total() > 1 && (checked || !sq.hasSettledCost(s)):
		if q.extends = checked; !checked {
			q.tol = max(s.tol/10, q.tol)
		} else if s.isLaborious() || s.extends || s.Tether > 0 {
			q.Tether = max(q.Tether, laterTether) // so that a switch stays in the elements made for it
		}
		return estimate.Refined(nodes, demands, s.Faults, sq.Degree)
	case sq.shortfall(s) > 1 && (s.rigid || s.change > s.costError()/2):
		return sq.afterFailedCheck(s)
	case !s.converged() || sq.settled(s) && !(checked && s.Smooth > s.Rough):
		if s.Smooth > sq.settings.Accuracy/checkMargin {
			q.PathOmega = max(min(q.PathOmega, s.PathOmega/checkMargin), leastOmega)
		}
		if sq.hasSettledCost(s) {
			q.Tether = max(q.Tether, laterTether) // or the solver would labour to move switches that gain nothing
		}
		return mesh.Bisected(nodes)
	}
	q.extends, q.PathOmega = checked, sq.unbiased(s, q.PathOmega)
	return nodes
}

// hasSettledCost reports whether a solve that is laborious, and no longer changes the cost, is ready for the check.
// What it still gains must leave room in the estimate for all else.
func (sq *sequence) hasSettledCost(s *stage) bool {
	return s.isLaborious() && sq.failedChecks == 0 && sq.settled(s) && s.drift+s.Locking() <= sq.tolerance(s)/2
}

// demands returns each element's errors over what the accuracy allows the whole mesh.
func (sq *sequence) demands(s *stage) []estimate.Demand {
	// The cost is stationary, so an error in the controls of √accuracy goes with it. A jump
	// needs no element shorter than finest for that, and a higher accuracy gains nothing from it.
	const allowance, finest = 3, 200
	accuracy, tolerance, checked := sq.settings.Accuracy, sq.tolerance(s), sq.shortfall(s) <= 1
	shape := max(accuracy, defaultAccuracy) / sq.strictness
	demands := make([]estimate.Demand, len(s.Faults))
	for e, f := range s.Faults {
		d := &demands[e]
		if checked {
			d.Accuracy = f.Residual / vec.Square(accuracy/2)
			continue
		}
		d.Accuracy = sq.strictness * (f.Residual/vec.Square(checkGain*accuracy) + f.Cost/(tolerance/4))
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
// That is worth a few cheap meshes only: a control that the cost leaves undetermined, or that
// chatters, is never resolved. Moving nodes start from a mesh that has had its polish.
func (sq *sequence) polishing(s *stage) bool {
	const spare = 40
	return !s.isLaborious() && len(s.trajectory.Plan.Switches) == 0 && (sq.polished == 0 || sq.polished <= maxPolished && s.trajectory.Elements() < 2*sq.enough+spare)
}

// afterFailedCheck returns the next mesh when bisection has shown an error that the
// elements' own measures missed. From now on they are read more strictly.
func (sq *sequence) afterFailedCheck(s *stage) []float64 {
	sq.strictness *= min(4*sq.shortfall(s), 100)
	sq.polished, sq.enough = 0, 0
	if demands := sq.demands(s); estimate.SumDemands(demands).Total() > 1 {
		return estimate.Refined(s.trajectory.Nodes, demands, s.Faults, sq.Degree)
	}
	return mesh.Bisected(s.trajectory.Nodes)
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

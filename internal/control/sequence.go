package control

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/control/estimate"
	"github.com/malm-solver/malm/internal/control/mesh"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
)

// ending is why a sequence of meshes ended.
type ending int

const (
	goOn        ending = iota // it has not
	accurate                  // the accuracy is met, or a fixed mesh is solved
	stalled                   // the residual stays as ω falls: the problem may have no solution
	inaccurate                // refinement gains nothing more, or has run out of room
	exhausted                 // no iterations or time are left
	interrupted               // by the context or the callback
	unbounded                 // the cost falls without bound, even under a stiffer penalty
	broken                    // the solver failed on mesh after mesh
)

// When a sequence gives up.
const (
	maxMeshes       = 40
	maxFailures     = 3 // meshes in a row on which the solver fails
	maxStalls       = 1 // meshes in a row on which the smooth residual does not halve
	maxIdle         = 4 // meshes in a row on which the demand for elements hardly falls
	maxFailedChecks = 4
	refinedPerBreak = 16 // elements that each break allows beyond the usual limit
	maxVariables    = 2_000_000
)

// sequence solves one plan on mesh after mesh.
type sequence struct {
	*effort
	*trajectory.Scheme
	// trusting is set once the constraints are known to be consistent.
	trusting bool

	meshes, failures, stalls, idle, failedChecks int
	leastDemand                                  float64

	polished   int     // the meshes so far that were fine enough for the cost and the residual
	enough     int     // the elements of the first of those
	strictness float64 // multiplies the demands after a check has failed
}

// solve returns the last stage of the sequence that begins with q, or if it was cut short,
// the last that was solved.
func (sq *sequence) solve(q request) (*stage, ending, error) {
	sq.leastDemand, sq.strictness = math.Inf(1), 1
	var before, sound *stage
	for {
		s, err := sq.effort.solve(q, sq.Scheme)
		if err != nil && errors.Is(err, sq.ctx.Err()) && before != nil {
			return before, interrupted, nil
		} else if err != nil {
			return nil, broken, err
		}
		s.compare(before, sq.settings.Elements > 0)
		sq.record(s, sq.Scheme)
		sq.countSetbacks(s, before)
		if s.converged() && !s.strayed() {
			sound = s
		}
		switch end := sq.judge(s); {
		case end == goOn:
			q, before = sq.next(s), s
		case sound != nil && (end == exhausted || end == interrupted):
			return sound, end, nil
		default:
			return s, end, nil
		}
	}
}

// compare sets the change in cost from the stage before, if that was solved on a mesh
// that is coarser everywhere. On a fixed mesh that is solved again, the change stands.
func (s *stage) compare(before *stage, uniform bool) {
	if before == nil || !before.converged() || !s.converged() || before.Tethered || s.Tethered {
		return
	}
	switch coarse, fine := before.trajectory.Nodes, s.trajectory.Nodes; {
	case uniform && len(coarse) == len(fine):
		s.change = before.change + math.Abs(s.Cost-before.Cost)
	case uniform || slices.Equal(mesh.Bisected(coarse), fine):
		s.change = math.Abs(s.Cost-before.Cost) + math.Abs(s.Penalty-before.Penalty)
	}
}

func (sq *sequence) countSetbacks(s, before *stage) {
	count := func(counter *int, setback bool) {
		if *counter++; !setback {
			*counter = 0
		}
	}
	sq.meshes++
	count(&sq.failures, !s.converged())
	followsOne := before != nil && s.converged()
	count(&sq.stalls, followsOne && s.Smooth > max(before.Smooth/2, 2*s.Rough, sq.settings.Accuracy))
	if !s.converged() {
		return
	}
	demand := estimate.SumDemands(sq.demands(s)).Accuracy
	if demand <= 1 {
		sq.polished, sq.enough = sq.polished+1, cmp.Or(sq.enough, s.trajectory.Elements())
	}
	// A cost that still moves shows progress, as when a boundary layer is yet to be resolved.
	const progress, moving = 0.7, 0.01
	count(&sq.idle, followsOne && sq.settings.Elements == 0 && demand > 1 && demand/sq.strictness > progress*sq.leastDemand &&
		math.Abs(s.Cost-before.Cost) < moving*s.after.Cost)
	if sq.idle == 0 {
		sq.leastDemand = demand / sq.strictness
	}
}

// judge decides whether the sequence ends at s.
func (sq *sequence) judge(s *stage) ending {
	fixed := sq.settings.Elements > 0
	switch {
	case s.status == nlp.Interrupted:
		return interrupted
	case fixed && sq.isFinal(s), !fixed && sq.meetsAccuracy(s):
		return accurate
	case sq.ctx.Err() != nil:
		return interrupted
	case sq.iterationsLeft() == 0 || sq.outOfTime():
		return exhausted
	case s.status == nlp.Unbounded && (sq.failures > 1 || !s.From.Plan.HasPenalised() || sq.Collocated):
		return unbounded
	case !sq.trusting && (sq.stalls > maxStalls || s.status == nlp.Inconsistent) && !s.collapsed():
		return stalled
	case sq.failures > maxFailures || s.undefined() || sq.failures > 0 && sq.isSingle():
		return broken
	case sq.meshes == maxMeshes || sq.idle > maxIdle || sq.failedChecks > maxFailedChecks,
		sq.stalls > maxStalls && s.PathOmega <= leastOmega, !fixed && s.isFull():
		return inaccurate
	}
	return goOn
}

// isSingle reports whether the settings leave nothing to choose: one mesh, one ω.
func (sq *sequence) isSingle() bool { return sq.settings.Elements > 0 && sq.settings.Omega > 0 }

// isFinal reports whether s is all that a fixed mesh can give.
func (sq *sequence) isFinal(s *stage) bool {
	if s.trajectory.Elements() < sq.settings.Elements || !s.converged() {
		return false
	}
	return sq.isSingle() || s.tol <= 10*sq.finalTol(s) && sq.settled(s)
}

// tolerance returns the error in the cost that meets the accuracy. A cost that is
// small only because its terms cancel is held to a share of those terms.
func (sq *sequence) tolerance(s *stage) float64 {
	const shareOfZero = 0.1
	accuracy, cost := sq.settings.Accuracy, math.Abs(s.Cost)+s.Penalty
	if zero := accuracy * shareOfZero * s.after.Objective; cost <= zero {
		return zero
	}
	return accuracy * max(cost, trajectory.Negligible*s.after.Objective)
}

func (sq *sequence) meetsAccuracy(s *stage) bool {
	return s.converged() && s.costError() <= sq.tolerance(s) && s.Residual <= sq.settings.Accuracy
}

// settled reports whether the errors that ω and the barrier cause are below the
// accuracy, or below those that the mesh causes.
func (sq *sequence) settled(s *stage) bool {
	return s.converged() && !s.Tethered && s.Barrier <= sq.tolerance(s)/4 &&
		s.Smooth <= max(sq.settings.Accuracy, s.Rough) && s.Bias <= max(sq.tolerance(s)/2, 2*s.Locking())
}

// undefined reports whether the problem's functions could not be evaluated.
func (s *stage) undefined() bool {
	return !vec.IsFinite(s.Cost+s.Smooth+s.Rough) || s.status == nlp.Failed && s.iterations == 0
}

// strayed reports whether a trajectory is far from its equations, and not for want of elements.
func (s *stage) strayed() bool {
	const far = 0.03
	return s.Smooth > max(far, 2*s.Rough)
}

// collapsed reports whether a free horizon has shrunk to nothing at the cost of the equations.
func (s *stage) collapsed() bool {
	return s.trajectory.Duration() < trajectory.Negligible*s.From.Duration() && s.Smooth > trajectory.Negligible
}

// isFull reports whether refinement may not go on from this mesh.
func (s *stage) isFull() bool {
	return s.trajectory.Elements() > max(mesh.MaxRefined, refinedPerBreak*len(s.From.Plan.Breaks)) || 2*s.variables > maxVariables
}

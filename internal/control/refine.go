package control

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"slices"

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
	interrupted               //
	unbounded                 //
	broken                    // the solver failed on mesh after mesh
)

const (
	firstOmega = 1e-5
	leastOmega = 1e-13
	firstTol   = 1e-5
	// meshPatience is the most iterations spent on one mesh. A coarse transcription can be
	// harder than a fine one, so what it has reached by then is passed on.
	meshPatience = 250
	maxMeshes    = 40
	// maxVariables bounds what refinement alone may build.
	maxVariables = 400_000
)

// sequence solves one plan on mesh after mesh.
type sequence struct {
	*effort
	*scheme
	// trusting is set once the constraints are known to be consistent.
	trusting bool

	meshes, stalls, failures, idle int
	polished, enough               int // the meshes so far that were fine enough for the cost; the elements of the first
	leastDemand                    float64
	strictness                     float64 // multiplies the demands after a check has failed
}

// solve returns the last stage of the sequence that begins with q.
func (sq *sequence) solve(q request) (*stage, ending, error) {
	sq.leastDemand, sq.strictness = math.Inf(1), 1
	var before *stage
	for {
		s, err := sq.effort.solve(q, sq.scheme)
		if err != nil {
			return nil, broken, err
		}
		s.compare(before, sq.settings.Elements > 0)
		sq.record(s, sq.scheme)
		if tune("v", 0) > 0 {
			d := sumDemands(sq.demands(s))
			fmt.Fprintf(os.Stderr, "N=%4d om=%.0e tol=%.0e %-10v it=%3d J=%.10g pen=%.2g chg=%.1e bias=%.1e bar=%.1e quad=%.1e res=%.1e sm=%.1e ro=%.1e dem=%.1e %.1e size=%.2g\n", s.trajectory.elements(), s.omega, s.tol, s.status, s.iterations, s.cost, s.penalty, s.change, s.bias, s.barrier, s.quadrature, s.residual, s.smooth, s.rough, d.accuracy, d.resolution, s.after.objective)
		}
		if end := sq.judge(s, before); end != goOn {
			return s, end, nil
		}
		q, before = sq.next(s), s
	}
}

// compare sets the change in cost from the stage before, if that was solved on a mesh
// that is coarser everywhere.
func (s *stage) compare(before *stage, uniform bool) {
	if before == nil || !before.converged() || !s.converged() {
		return
	}
	switch coarse, fine := before.trajectory.mesh, s.trajectory.mesh; {
	case uniform && len(coarse) == len(fine):
		s.change = max(before.change, math.Abs(s.cost-before.cost))
	case uniform || slices.Equal(bisected(coarse), fine):
		s.change = math.Abs(s.cost-before.cost) + math.Abs(s.penalty-before.penalty)
	}
}

// tolerance returns the error in the cost that meets the accuracy. A cost that is
// small only because its terms cancel is held to a share of those terms.
func (sq *sequence) tolerance(s *stage) float64 {
	const shareOfZero = 0.1
	accuracy, cost := sq.settings.Accuracy, math.Abs(s.cost)+s.penalty
	if zero := accuracy * shareOfZero * s.after.objective; cost <= zero {
		return zero
	}
	return accuracy * max(cost, negligible*s.after.objective)
}

func (sq *sequence) meetsAccuracy(s *stage) bool {
	return s.converged() && s.costError() <= sq.tolerance(s) && s.residual <= sq.settings.Accuracy
}

// strayed reports whether a trajectory is far from its equations, and not for want of elements.
func (s *stage) strayed() bool { return s.smooth > max(tune("stray", 0.03), 2*s.rough) }

// collapsed reports whether a free horizon has shrunk to nothing at the cost of the equations.
func (s *stage) collapsed() bool {
	return s.trajectory.duration() < negligible*s.start.duration() && s.smooth > negligible
}

// settled reports whether the errors that ω and the barrier cause are small enough.
func (sq *sequence) settled(s *stage) bool {
	return s.converged() && s.barrier <= sq.tolerance(s)/4 && s.smooth <= max(sq.settings.Accuracy, s.rough) &&
		s.bias <= max(sq.tolerance(s)/2, 2*s.locking())
}

func (m *measures) locking() (sum float64) {
	for _, f := range m.faults {
		sum += f.cost
	}
	return sum
}

// demands returns each element's errors over what the accuracy allows.
func (sq *sequence) demands(s *stage) []demand {
	accuracy, tolerance := sq.settings.Accuracy, sq.tolerance(s)
	demands := make([]demand, len(s.faults))
	for e, f := range s.faults {
		d := &demands[e]
		d.accuracy = sq.strictness * (f.residual/square(tune("ra", 2)*accuracy) + f.cost/(tolerance/4))
		if sq.polishing(s) && s.trajectory.mesh[e+1]-s.trajectory.mesh[e] > tune("hmin", 200)*accuracy/sq.strictness {
			d.resolution = sq.strictness * f.resolution / (tune("rr", 3) * accuracy)
		}
		if !finite(d.total()) {
			*d = demand{accuracy: 1e100}
		}
	}
	return demands
}

// polishing reports whether the mesh is still refined for the sake of the controls' shape.
// That is worth a few meshes only: a control that the cost leaves undetermined, or that
// chatters, is never resolved.
func (sq *sequence) polishing(s *stage) bool {
	return sq.polished == 0 || sq.polished <= int(tune("pol", 6)) && s.trajectory.elements() < 2*sq.enough+40
}

// judge decides whether the sequence ends at s.
func (sq *sequence) judge(s, before *stage) ending {
	sq.meshes++
	sq.countSetbacks(s, before)
	fixed := sq.settings.Elements > 0
	switch {
	case s.status == nlp.Interrupted:
		return interrupted
	case fixed && sq.isFinal(s), !fixed && sq.meetsAccuracy(s):
		return accurate
	case sq.iterationsLeft() == 0 || sq.outOfTime():
		return exhausted
	case s.status == nlp.Unbounded && (sq.failures > 1 || !s.trajectory.plan.hasPenalised() || sq.collocated):
		return unbounded
	case !sq.trusting && (sq.stalls > 1 || s.status == nlp.Inconsistent) && !s.collapsed():
		return stalled
	case sq.failures > 3 || !finite(s.cost+s.smooth+s.rough) || s.status == nlp.Failed && s.iterations == 0 || sq.failures > 0 && sq.isSingle(s):
		return broken
	case sq.meshes == maxMeshes || sq.idle > 5 || sq.stalls > 1 && s.omega <= leastOmega || !fixed && 2*s.variables > maxVariables:
		return inaccurate
	}
	return goOn
}

// isSingle reports whether the settings leave nothing to choose: one mesh, one ω.
func (sq *sequence) isSingle(s *stage) bool { return sq.settings.Elements > 0 && sq.settings.Omega > 0 }

// isFinal reports whether s is all that a fixed mesh can give.
func (sq *sequence) isFinal(s *stage) bool {
	if s.trajectory.elements() < sq.settings.Elements || !s.converged() {
		return false
	}
	return sq.isSingle(s) || s.tol <= sq.finalTol(s)*10 && sq.settled(s)
}

func (sq *sequence) countSetbacks(s, before *stage) {
	count := func(counter *int, setback bool) {
		if *counter++; !setback {
			*counter = 0
		}
	}
	count(&sq.failures, !s.converged())
	count(&sq.stalls, before != nil && s.converged() && s.smooth > max(before.smooth/2, 2*s.rough, sq.settings.Accuracy))
	demand := sumDemands(sq.demands(s))
	if demand.accuracy <= 1 && s.converged() {
		sq.polished, sq.enough = sq.polished+1, cmp.Or(sq.enough, s.trajectory.elements())
	}
	total := demand.accuracy / sq.strictness
	count(&sq.idle, sq.settings.Elements == 0 && s.converged() && demand.accuracy > 1 && total > 0.7*sq.leastDemand &&
		math.Abs(s.cost-before.cost) < 0.01*s.after.cost)
	if sq.idle == 0 && s.converged() {
		sq.leastDemand = total
	}
}

// finalTol returns the solver's tolerance for a stage that is to meet the accuracy.
func (sq *sequence) finalTol(s *stage) float64 {
	return cmp.Or(sq.settings.NLP.Tol, max(tune("ft", 0.01)*min(sq.settings.Accuracy, sq.tolerance(s)/s.after.cost), 1e-12))
}

// next returns the request that follows s.
func (sq *sequence) next(s *stage) request {
	if s.collapsed() && !s.propped {
		q := s.request
		q.propped = true
		return q
	}
	if s.status == nlp.Unbounded || s.multipliers == nil && s.strayed() && sq.meshes <= 2 && !s.start.plan.isFlat() {
		// The penalty was too weak to hold the trajectory to its equations.
		q := s.request
		q.omega /= 100
		return q
	}
	q := request{sizes: s.after, omega: sq.nextOmega(s), tol: max(s.tol*tune("tf", 0.1), sq.finalTol(s)), patience: meshPatience}
	if s.converged() {
		q.multipliers = s.duals
	}
	mesh, demands := s.trajectory.mesh, sq.demands(s)
	switch {
	case sq.settings.Elements > 0:
		mesh = s.trajectory.plan.uniform(nextUniform(len(mesh)-1, sq.settings.Elements))
		q.tol = sq.finalTol(s)
	case sumDemands(demands).total() > 1:
		mesh = refined(mesh, demands, s.faults, sq.degree)
	case s.costError() > sq.tolerance(s) && s.change > s.costError()/2 && sq.strictness < 1e6:
		// The check has found an error that the elements' own measures have missed.
		sq.strictness *= min(4*s.change/sq.tolerance(s), 100)
		sq.polished, sq.enough = 0, 0
		if demands = sq.demands(s); sumDemands(demands).total() > 1 {
			mesh = refined(mesh, demands, s.faults, sq.degree)
		} else {
			mesh = bisected(mesh)
		}
	case sq.settled(s) || !s.converged():
		mesh, q.tol = bisected(mesh), sq.finalTol(s)
	default:
		q.tol = sq.finalTol(s)
		if s.bias > sq.tolerance(s)/2 || s.smooth > sq.settings.Accuracy {
			q.omega = min(q.omega, max(s.omega/10, leastOmega))
		}
	}
	q.start = s.trajectory.moved(mesh, sq.scheme)
	return q
}

// nextOmega lowers ω with the rough residual. Were it lower, the solver would buy a
// smaller residual with a worse trajectory.
func (sq *sequence) nextOmega(s *stage) float64 {
	if sq.stalls > 0 {
		return max(min(s.omega, s.sameOmega())/100, leastOmega)
	}
	same := s.sameOmega()
	ceiling := min(s.omega, 3*same)
	if s.multipliers == nil && !s.saved && !sq.trusting {
		// The first ω was chosen blind, and may rise. But so will the error in the centre
		// of the penalty, whose share in the multipliers is about rough/smooth.
		ceiling = min(tune("oc", 1e-4), same*max(3, s.smooth/(s.rough+leastOmega)))
	}
	return max(leastOmega, min(ceiling, max(same/tune("of", 30), s.rough*tune("or", 0.3), sq.settings.Accuracy*tune("ofl", 5))))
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
// at most four times the last, and the one before the end has half the elements.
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

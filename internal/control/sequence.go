package control

import (
	"errors"
	"math"

	"github.com/malm-solver/malm/internal/control/mesh"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/control/structure"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/nlp"
)

// ending is why a sequence of meshes ended.
type ending int

const (
	goOn        ending = iota // it has not
	accurate                  // the accuracy is met, or a fixed mesh is solved
	stalled                   // the residual stays as ω falls and the mesh is refined: the problem may have no solution
	inaccurate                // refinement gains nothing more, or has run out of room
	exhausted                 // no iterations, time or memory are left
	interrupted               // by the context or the callback
	unbounded                 // the cost falls without bound on trajectories that meet the constraints
	impulsive                 // an unknown grows from mesh to mesh, towards a least cost that none reaches
	diverged                  // a simulation grows without bound before the end
	broken                    // the solver failed or ran away on mesh after mesh
)

// isDecisive reports whether no other attempt could end better.
func (e ending) isDecisive() bool {
	return e == accurate || e == exhausted || e == interrupted || e == unbounded || e == impulsive
}

// The room for refinement.
const (
	maxMeshes       = 40
	refinedPerFirst = 16 // elements that each of the first mesh allows, if that is beyond the usual limit
	maxVariables    = 2_000_000
)

// sequence solves one plan with one transcription, on mesh after mesh.
type sequence struct {
	*effort
	*trajectory.Scheme
	temper
	setbacks
	safeguards

	rigid    bool   // there is nothing to choose, and nothing to optimise
	fit      bool   // there are only numbers to choose, so collocation loses nothing against the penalty
	damped   []int  // the controls that no equation determines
	room     int    // the most elements
	meshes   int    // so far
	sound    *stage // the last that was solved and did not go astray
	unlocked *stage // the last of those that was not locked, or else the first

	polished   int     // the meshes so far that were fine enough for the cost and the residual
	enough     int     // the elements of the first of those
	strictness float64 // multiplies the demands after a check has failed
}

// temper says how soon a sequence gives up.
type temper struct {
	trusting   bool    // the constraints are taken to be consistent
	hasty      bool    // another attempt is waiting
	switchable bool    // one of those is collocation, from where this one has got to
	toBeat     float64 // if positive, the sequence is of no use unless its penalty is below this
	mostWork   float64 // if positive, it ends once the whole solve has done so much
}

func (ef *effort) newSequence(pl *problem.Plan, transcription string, t temper) *sequence {
	st := structure.Of(pl, nil)
	sq := &sequence{
		effort: ef, Scheme: ef.settings.scheme(pl, transcription), temper: t, rigid: pl.IsFlat() && st.IsRigid(),
		fit:      !pl.IsFlat() && st.Functions == 0 && !st.HighIndex && !st.Surplus,
		setbacks: setbacks{leastDemand: math.Inf(1)}, safeguards: safeguards{loosest: firstOmega}, strictness: 1,
	}
	for v, determined := range st.Determined() {
		if !determined && !pl.Variables[v].State && ef.settings.Elements == 0 {
			sq.damped = append(sq.damped, v)
		}
	}
	return sq
}

// solveFrom returns the last stage of the sequence.
func (sq *sequence) solveFrom(from start) (*stage, ending, error) {
	return sq.solveOn(sq.firstRequest(from))
}

// solveOn is solveFrom, given the first request.
func (sq *sequence) solveOn(q request) (*stage, ending, error) {
	sq.room = max(mesh.MaxRefined, refinedPerFirst*q.From.Elements())
	var before *stage
	for {
		q.Damped = sq.damped
		s, err := sq.solve(q, sq.Scheme)
		switch {
		case errors.Is(err, errStopped) && before != nil:
			return before, sq.stopped(), nil
		case errors.Is(err, errStopped):
			s = sq.unstarted(q, sq.Scheme)
			sq.keepIfBest(s)
			return s, sq.stopped(), nil
		case err != nil:
			return sq.afterError(err)
		}
		sq.takeIn(s, before)
		if end := sq.judge(s); end == accurate {
			if err := sq.estimateFromHalf(s); err != nil {
				return sq.afterError(err)
			}
			return s, end, nil
		} else if end != goOn {
			return s, end, nil
		}
		if safer, again := sq.retry(s); again {
			q = safer
		} else {
			q, before = sq.next(s), s
		}
	}
}

// takeIn estimates the errors of a stage from the one before, which may be nil, and keeps account of it.
func (sq *sequence) takeIn(s, before *stage) {
	sq.meshes++
	s.rigid = sq.rigid
	if fixed := sq.settings.Elements > 0; !fixed || before == nil || before.trajectory.Elements() == s.trajectory.Elements() ||
		isHalfAsFine(s.trajectory.Plan, before.trajectory.Nodes, s.trajectory.Nodes) {
		s.compare(before, fixed)
	}
	sq.record(s)
	sq.keepIfBest(s)
	sq.countSetbacks(s, before)
	if s.converged() && !s.strayed() && !s.collapsed() && !sq.ranAway(s) && !s.after.Degenerate() && !sq.isCheating(s) {
		sq.sound = s
		if sq.unlocked == nil || !s.isLocked() {
			sq.unlocked = s
		}
	}
}

// judge decides whether the sequence ends at s.
func (sq *sequence) judge(s *stage) ending {
	fixed := sq.settings.Elements > 0
	switch {
	case s.status == nlp.Interrupted:
		return interrupted
	case s.abandoned, sq.hasty && s.after.Degenerate(), sq.isCheating(s), sq.meshes > 1 && s.hasLostSwitch():
		return broken
	case fixed && sq.isFinal(s), !fixed && sq.meetsAccuracy(s):
		return accurate
	case sq.mustStop() || sq.iterationsLeft() == 0:
		return sq.stopped()
	case s.isUnbounded() || s.status == nlp.Unbounded && sq.settings.Omega > 0:
		return unbounded
	case sq.growths > maxGrowths || s.isImpulse():
		return impulsive
	case sq.hasStalled(s):
		return stalled
	case sq.isBroken(s):
		return broken
	case sq.meshes == maxMeshes || sq.idle > maxIdle || sq.failedChecks > maxFailedChecks, sq.mostWork > 0 && sq.work() > sq.mostWork,
		!fixed && sq.isFull(s):
		return inaccurate
	}
	return goOn
}

// isFull reports whether refinement may not go on from the mesh of s.
func (sq *sequence) isFull(s *stage) bool {
	return s.trajectory.Elements() > sq.room || 2*s.variables > maxVariables
}

// estimateFromHalf estimates the errors on a fixed mesh that was not reached through a coarser one.
func (sq *sequence) estimateFromHalf(s *stage) error {
	if !math.IsNaN(s.change) || sq.settings.isSingle() || sq.settings.Elements < 2 {
		return nil
	}
	q := s.request
	nodes := s.trajectory.Plan.Uniform(sq.settings.Elements / 2)
	if !isHalfAsFine(s.trajectory.Plan, nodes, s.trajectory.Nodes) {
		nodes = mesh.Bisected(s.trajectory.Nodes)
	}
	q.From, q.multipliers = s.trajectory.Moved(nodes, sq.Scheme), s.duals
	half, err := sq.solve(q, sq.Scheme)
	if errors.Is(err, errStopped) {
		return nil
	} else if err == nil {
		sq.record(half)
		if s.compare(half, true); half.trajectory.Elements() > s.trajectory.Elements() {
			s.change, s.stateError = 2*s.change, 2*s.stateError // the finer mesh has at most half the error
		}
	}
	return err
}

// isHalfAsFine reports whether one uniform mesh is coarse enough to show the error of another. It
// may not be, since each phase and each hold keeps an element.
func isHalfAsFine(pl *problem.Plan, coarse, fine []float64) bool {
	return !pl.Piecewise() || 3*(len(coarse)-1) <= 2*(len(fine)-1)
}

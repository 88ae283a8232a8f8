package control

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/control/estimate"
	"github.com/malm-solver/malm/internal/control/mesh"
	"github.com/malm-solver/malm/internal/control/simulate"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/control/transcription"
	"github.com/malm-solver/malm/internal/nlp"
)

const (
	// firstShare is the tolerance of a step in the first march, over the accuracy. Each march
	// tightens it by tightening, down to leastStepTolerance, where rounding takes over.
	firstShare         = 0.3
	tightening         = 30
	leastStepTolerance = 1e-14
	// maxIdleMarches is how many may fail to halve the error, as they do in a chaotic system.
	maxIdleMarches = 3
	// The multipliers of a simulation take a Newton step or two, on up to so many coefficients.
	adjointPatience, adjointSize = 20, 500_000
)

// simulation answers an initial value problem by marching through it.
type simulation struct {
	*effort
	*trajectory.Scheme
	simulator *simulate.Simulator
	guess     start
}

// integrate returns the solution of an initial value problem, or nil if marching does not settle it.
func (ef *effort) integrate(guess start, simulator *simulate.Simulator) *Solution {
	sm := &simulation{ef, ef.settings.scheme(guess.Plan, Radau), simulator, guess}
	s, end := sm.refine()
	if s != nil && end != diverged && ef.settings.Elements > 0 {
		s, end = sm.onFixedMesh(s, end)
	}
	if s == nil {
		return nil
	}
	if end != accurate {
		return ef.conclude(s, end)
	}
	if !sm.isTheOnlyCandidate(s) {
		return nil
	}
	if ef.settings.Elements == 0 && len(ef.conflicts(guess.Plan, s)) > 0 {
		return ef.inconsistent(guess.Plan, s)
	}
	sm.findMultipliers(s)
	return ef.conclude(s, end)
}

// refine marches again and again, each time with every step halved and a tighter tolerance,
// until two marches agree. It returns nil if a march gets stuck.
func (sm *simulation) refine() (*stage, ending) {
	q := simulate.Request{
		Nodes: sm.guess.Nodes, Tolerance: max(leastStepTolerance, firstShare*sm.settings.Accuracy),
		MaxSteps: maxVariables / (len(sm.guess.Curves) * sm.Degree), Stop: sm.mustStop,
	}
	var before *stage
	for idle := 0; ; {
		run := sm.simulator.March(q)
		if run.Outcome != simulate.Finished {
			return sm.cutShort(run, before)
		}
		s := sm.stageOf(run)
		if before != nil {
			s.compareWith(before, sm.leastSizes(run))
			s.stateError += q.Tolerance
			if !(s.stateError < before.stateError/2) {
				idle++
			}
		}
		sm.record(s)
		if sm.meetsAccuracy(s) {
			return s, accurate
		}
		if idle > maxIdleMarches || 2*run.Elements() > q.MaxSteps {
			return s, inaccurate
		}
		before, q.Nodes, q.Tolerance = s, mesh.Bisected(run.Nodes), max(leastStepTolerance, q.Tolerance/tightening)
	}
}

// cutShort returns what is left when a march does not reach the end, given the one before or nil.
func (sm *simulation) cutShort(run *simulate.Run, before *stage) (*stage, ending) {
	end := inaccurate
	switch sm.breakdown = run; {
	case run.Outcome == simulate.Stopped:
		end = sm.stopped()
	case run.Outcome == simulate.Diverged:
		end, before = diverged, nil
	case run.Outcome != simulate.OutOfRoom && before == nil:
		return nil, broken
	}
	if before == nil {
		before = sm.stageOf(run)
		before.status = nlp.Limit
		sm.record(before)
	}
	return before, end
}

// onFixedMesh marches through the fixed mesh, and measures its error against a reference.
func (sm *simulation) onFixedMesh(reference *stage, end ending) (*stage, ending) {
	if end != accurate && end != inaccurate {
		return reference, end
	}
	run := sm.simulator.March(simulate.Request{
		Nodes: sm.guess.Plan.Uniform(sm.settings.Elements), Tolerance: firstShare * sm.settings.Accuracy, Fixed: true,
		MaxSteps: math.MaxInt, Stop: sm.mustStop,
	})
	if run.Outcome == simulate.Stopped {
		return reference, sm.stopped()
	} else if run.Outcome != simulate.Finished || len(sm.conflicts(sm.guess.Plan, reference)) > 0 {
		return nil, broken
	}
	s := sm.stageOf(run)
	s.compareWith(reference, sm.leastSizes(run))
	s.change, s.stateError = s.change+reference.change, s.stateError+reference.stateError
	sm.record(s)
	return s, accurate
}

// leastSizes returns the size below which a state counts as zero: that at which the accuracy
// would be lost in the rounding errors of the terms that drive it.
func (sm *simulation) leastSizes(run *simulate.Run) []float64 {
	return floats.ScaleTo(make([]float64, len(run.Noise)), 1/max(sm.settings.Accuracy, defaultAccuracy), run.Noise)
}

// stageOf measures a march.
func (sm *simulation) stageOf(run *simulate.Run) *stage {
	s := &stage{
		scheme: sm.Scheme, trajectory: run.Trajectory, after: sm.guess.sizes.Along(run.Trajectory, sm.Scheme),
		status: nlp.Solved, marched: true, change: math.NaN(), stateError: math.NaN(), rigid: true,
	}
	s.Spec = transcription.Spec{From: run.Trajectory, Sizes: s.after, PathOmega: sm.settings.Accuracy}
	s.Errors = estimate.Measure(run.Trajectory, sm.Scheme, s.after, s.SoftOmegas())
	s.variables, s.rows = transcription.Size(run.Plan, sm.Scheme, run.Elements())
	return s
}

// isTheOnlyCandidate reports whether a march keeps to its bounds, and meets the equations and
// initial conditions that it had no need of. If it does not, the closest trajectory is another.
func (sm *simulation) isTheOnlyCandidate(s *stage) bool {
	pl, level := sm.guess.Plan, sm.conflictLevel()
	if sm.settings.Elements > 0 {
		level += s.stateError
	}
	if !s.trajectory.WithinBounds(level) {
		return false
	}
	used := map[int]bool{}
	for _, p := range sm.simulator.Along {
		used[p.Index] = true
	}
	for i, r := range pl.Paths {
		if r.Penalised && !used[r.Index] && s.PathExcess[i] > level*s.after.Paths[i] {
			return false
		}
	}
	conflicts := sm.conflicts(pl, s)
	for k := range pl.Points {
		if r := &pl.Points[k]; pl.IsInitial(r) && slices.ContainsFunc(conflicts, func(c nlp.Conflict) bool { return c.Index == r.Index }) {
			return false
		}
	}
	return true
}

// findMultipliers gives a march that has a cost the multipliers of collocation on its mesh, if they can be had.
func (sm *simulation) findMultipliers(s *stage) {
	if s.trajectory.Plan.IsFlat() || s.variables > adjointSize {
		return
	}
	adjoint, err := sm.solve(request{Spec: s.Spec, tol: sm.finalTol(s), patience: adjointPatience, saved: true}, sm.Scheme)
	if err == nil && adjoint.converged() {
		s.duals = adjoint.duals
	}
}

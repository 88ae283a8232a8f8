package control

import (
	"cmp"
	"context"
	"errors"
	"math"
	"time"

	"github.com/malm-solver/malm/internal/control/simulate"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/linalg/ldl"
	"github.com/malm-solver/malm/internal/system/memory"
)

// effort is the account of one solve, across all its meshes.
type effort struct {
	ctx        context.Context
	settings   Settings
	deadline   time.Time // zero for none
	iterations int
	history    []Pass
	warnings   []string
	shortage   error // of the last mesh that did not fit in memory

	guess     start
	best      *stage        // of the problem itself, should no stage meet the accuracy
	breakdown *simulate.Run // the simulation of an initial value problem, if it did not reach the end
	obeyable  bool          // a simulation has met the equations, the initial conditions and the bounds together
}

// reset opens the account of a new solve.
func (ef *effort) reset(ctx context.Context) {
	*ef = effort{ctx: ctx, settings: ef.settings, deadline: ef.settings.NLP.Deadline()}
}

func (ef *effort) iterationsLeft() int {
	return max(0, ef.settings.NLP.WithDefaults().MaxIter-ef.iterations)
}

func (ef *effort) outOfTime() bool { return !ef.deadline.IsZero() && time.Now().After(ef.deadline) }

// mustStop reports whether the time is up, or the solve is interrupted.
func (ef *effort) mustStop() bool { return ef.ctx.Err() != nil || ef.outOfTime() }

// stopped returns the ending of a solve that may not go on.
func (ef *effort) stopped() ending {
	if ef.ctx.Err() != nil {
		return interrupted
	}
	return exhausted
}

// afterError ends a sequence whose mesh could not be solved. Want of memory is a limit like any other,
// once there is a stage to show.
func (ef *effort) afterError(err error) (*stage, ending, error) {
	_, short := errors.AsType[*memory.Shortage](err)
	if _, large := errors.AsType[*ldl.TooLargeError](err); !short && !large || ef.best == nil {
		return nil, broken, err
	}
	ef.shortage = err
	return ef.best, exhausted, nil
}

// work returns the iterations so far, each weighed by the variables of its mesh.
func (ef *effort) work() (sum float64) {
	for _, pass := range ef.history {
		sum += float64(pass.Iterations) * float64(pass.Variables)
	}
	return sum
}

// record adds a stage to the history.
func (ef *effort) record(s *stage) {
	pass := ef.passOf(s)
	ef.history = append(ef.history, pass)
	if ef.settings.OnMesh != nil {
		ef.settings.OnMesh(pass)
	}
}

func (ef *effort) passOf(s *stage) Pass {
	pass := Pass{
		Transcription: Radau, Elements: s.trajectory.Elements(), Degree: s.scheme.Degree, Variables: s.variables, Rows: s.rows,
		Switches: len(s.trajectory.Plan.Switches), Omega: ef.settings.Omega, Status: s.status, Iterations: s.iterations,
		Cost: s.Cost, CostError: s.costError(), StateError: s.stateError, Residual: norm(s.PathExcess),
	}
	if s.marched {
		pass.Transcription = Simulation
	} else if !s.scheme.Collocated {
		pass.Transcription, pass.Omega = Penalty, cmp.Or(pass.Omega, s.PathOmega)
	}
	if s.trajectory.Plan.IsFlat() {
		pass.CostError = math.NaN()
	}
	return pass
}

// keepIfBest remembers the stage that comes nearest to meeting the constraints, and of those that meet them the latest.
func (ef *effort) keepIfBest(s *stage) {
	const unsolved = 100 // its cost may be far from the least
	distance := func(s *stage) float64 {
		d := max(s.Residual, ef.conflictLevel(), min(s.Restraint/s.after.Cost, trajectory.Negligible))
		if !s.converged() {
			d *= unsolved
		}
		return d
	}
	if ef.best == nil || ef.best.undefined() || !s.undefined() && distance(s) <= distance(ef.best) {
		ef.best = s
	}
}

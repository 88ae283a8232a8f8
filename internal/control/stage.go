package control

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/control/estimate"
	"github.com/malm-solver/malm/internal/control/mesh"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/control/transcription"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
)

// stage is a solution on one mesh.
type stage struct {
	request
	*estimate.Errors
	scheme     *trajectory.Scheme
	trajectory *trajectory.Trajectory
	duals      *transcription.Multipliers // nil if a simulation has none
	after      *trajectory.Sizes          // along the trajectory

	status          nlp.Status
	reason          string
	iterations      int
	variables, rows int
	change          float64 // in the cost, from a coarser mesh; NaN if unknown
	creep           float64 // in the cost, had the solver gone on
	drift           float64 // the same from the mesh before, wherever that was coarser
	stateError      float64 // relative; NaN if unknown, or unless rigid

	rigid   bool // the equations leave no choice, so the states are what counts
	growing bool // an unknown is out of all proportion, and has grown manyfold since the mesh before
	marched bool // by a simulation, and not by the solver

	abandoned bool // its cost tore the leash
}

// converged reports whether the finite problem was solved.
func (s *stage) converged() bool { return s.status.OK() }

// costError estimates the error in the cost. It is NaN without a coarser mesh.
func (s *stage) costError() float64 {
	const rounding = 1e-14
	solver := 2*s.tol*s.Sizes.Cost + s.creep // its tolerance blurs both of the costs that are compared
	known := s.Bias + s.Barrier + s.Quadrature + s.Corners + s.Damping + s.Restraint
	return s.change + solver + known + rounding*s.after.Objective + s.after.Rounding
}

// magnitude returns that of the cost, with the penalty of the soft constraints and without any constant.
func (s *stage) magnitude() float64 { return s.after.Magnitude(s.Cost, s.Penalty) }

// compare estimates the errors from the stage before, if that was solved on a mesh that is
// coarser everywhere. On a fixed mesh that is solved again, the estimates stand.
func (s *stage) compare(before *stage, uniform bool) {
	if before == nil || !before.converged() || !s.converged() {
		return
	}
	const manyfold = 3
	if runaway, found := s.runaway(); found {
		earlier, _ := before.runaway()
		s.growing = runaway.growth > manyfold*earlier.growth
	}
	coarse, fine := before.trajectory.Nodes, s.trajectory.Nodes
	if s.drift = math.Abs(s.Cost-before.Cost) + math.Abs(s.Penalty-before.Penalty); len(coarse) == len(fine) {
		s.drift += before.drift
	}
	if !uniform && !s.extends && !slices.Equal(mesh.Bisected(coarse), fine) {
		return
	}
	least := make([]float64, len(s.after.Variables))
	for v, size := range s.after.Variables {
		least[v] = trajectory.Negligible * size
	}
	s.compareWith(before, least)
	if s.stateError += s.tol; len(coarse) == len(fine) || s.extends {
		s.change, s.stateError = s.change+before.change, s.stateError+before.stateError
	}
	if s.extends { // the cost is known from the check, wherever a tether may have held this trajectory
		s.Restraint, s.held, s.creep = before.Restraint, before.held, before.creep
	}
}

// compareWith takes the differences from another stage as the errors of s, given the least size of each state.
func (s *stage) compareWith(other *stage, least []float64) {
	s.change = math.Abs(s.Cost-other.Cost) + math.Abs(s.Penalty-other.Penalty)
	if s.rigid {
		s.stateError = s.trajectory.Distance(other.trajectory, least)
	}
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

// isLocked reports whether the residual that the mesh cannot help has a noticeable sway over the cost. The
// penalty then holds the trajectory where the mesh is fine, and lets it move only as fast as that is refined.
func (s *stage) isLocked() bool {
	const noticeable = 5e-4
	return !s.scheme.Collocated && s.Locked > noticeable*s.after.Cost
}

// gain returns how far the cost has fallen below zero, over its size at the guess.
func (s *stage) gain() float64 { return -s.trajectory.Plan.Sense() * s.Cost / s.after.First.Objective }

// isEscaping reports whether the cost has fallen out of all proportion, while the constraints hold.
func (s *stage) isEscaping() bool {
	const far = 1e6
	return s.Residual <= defaultAccuracy && s.gain() > far
}

// isUnbounded reports whether it has fallen as far as the solver takes for no bound at all.
func (s *stage) isUnbounded() bool {
	const endless = 1e20
	return s.isEscaping() && (s.status == nlp.Unbounded || !s.converged() && s.gain() > endless)
}

// excused returns the part of the estimate that does not count against the accuracy. Where the solver
// cannot do without a tether, what that may hold back has an allowance of its own, and the
// result is only acceptable.
func (s *stage) excused() float64 {
	const allowance = 400 // so a hundred times the accuracy, since a quarter of that is its share
	if !s.held {
		return 0
	}
	return s.Restraint * (1 - 1.0/allowance)
}

// wandered reports whether the solver used up its patience, or failed.
func (s *stage) wandered() bool {
	return !s.converged() || s.status == nlp.Acceptable && s.iterations == s.patience
}

// isImpulse reports whether an unknown has grown beyond any slip of units, on a mesh that was solved.
func (s *stage) isImpulse() bool {
	const endless = 1e15
	r, _ := s.runaway()
	return s.growing && r.growth > endless && s.Residual <= trajectory.Negligible
}

// isLaborious reports whether the solver took many steps on a mesh that is no longer small.
func (s *stage) isLaborious() bool {
	const many, small = 25, 80
	return s.iterations > many && s.trajectory.Elements() > small
}

package control

import (
	"cmp"

	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/control/transcription"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/system/memory"
)

// Solution is the outcome of a solve. Whatever the status, it holds a trajectory.
type Solution struct {
	Status   nlp.Status
	Message  string   // the figures behind the verdict, including "N iterations"
	Warnings []string // what the user should know before trusting it

	Cost       float64 // the objective as written, without the penalty terms
	Penalty    float64 // of the constraints that the problem or Settings.Omega makes soft
	CostError  float64 // estimate of |Cost − the optimal cost|; NaN if there is none
	StateError float64 // estimate of the largest error of a state, relative to its size; NaN unless the equations leave no choice
	Residual   float64 // L² norm over time of the violation of path constraints, in the user's units
	Violation  float64 // Euclidean norm of the violation of hard static constraints
	Iterations int     // on all meshes together

	Statics                []float64      // the value of each of Problem.Statics
	Points                 []PointRow     // the static constraints, in their order
	Conflicts              []nlp.Conflict // with Inconsistent: what is at odds, largest first
	Mesh                   []float64      // the ends of the elements, from the start time to the end time
	MeshErrors             []float64      // each element's share of Residual, as an L² norm
	Pass                   Pass           // the one that the trajectory is from
	History                []Pass         // one for each mesh
	*trajectory.Trajectory                // states, controls and costates

	last  *stage
	blunt *Solution // the one before the switches were given moving nodes, if they were
}

// onStillNodes returns the solution whose transcription has no unknowns but the problem's.
func (s *Solution) onStillNodes() *Solution { return cmp.Or(s.blunt, s) }

// Model returns the last transcription, in the user's units and with readable names.
// It starts at the solution. No node of it moves with a switch.
func (s *Solution) Model() (_ *model.Model, err error) {
	defer memory.Catch(&err, "transcribing the model")
	s = s.onStillNodes()
	tr := transcription.New(transcription.Spec{From: s.last.trajectory, Sizes: s.last.Sizes, PathOmega: s.last.PathOmega}, s.last.scheme, true)
	if s.last.duals != nil {
		tr.Centre(s.last.duals)
	}
	return tr.Model, nil
}

// PointRow is a static constraint at a solution.
type PointRow struct {
	Name                string
	Value, Lower, Upper float64
	Omega               float64
	Multiplier          float64 // the rate at which the optimal cost changes with the active bound
}

// Pass describes the solve on one mesh.
type Pass struct {
	Transcription    string // Penalty, Radau or Simulation
	Elements, Degree int
	Switches         int     // the nodes that move with a switch of a control
	Variables, Rows  int     // of the transcription
	Omega            float64 // of the path equations; 0 for collocation
	Status           nlp.Status
	Iterations       int
	Cost             float64
	CostError        float64 // NaN while there is no estimate
	StateError       float64 // likewise
	Residual         float64
}

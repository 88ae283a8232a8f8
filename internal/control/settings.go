package control

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
)

// The transcriptions, by the names that users give them.
const (
	Penalty = "penalty" // integral penalty
	Radau   = "radau"   // collocation at the Radau points
	// Simulation is collocation too, one element after another. It is chosen, and cannot be asked for.
	Simulation = "simulation"
)

// Limits on the size of a transcription.
const (
	MaxDegree   = trajectory.MaxDegree
	MaxElements = 10_000_000
)

// Settings steer a solve. The zero value is the recommended setting.
type Settings struct {
	Elements           int     // of a fixed uniform mesh; 0 refines the mesh until Accuracy is met
	FirstElements      int     // of the first mesh; 0 leaves that to the guess, the data and a simulation
	Degree             int     // of the polynomials on an element; 0 means 5
	ContinuousControls bool    // controls may not jump between elements
	Accuracy           float64 // relative, for the cost and the residual; 0 means 1e-6, or no demand on a fixed mesh
	Transcription      string  // Penalty or Radau; "" means Penalty first, and other means if it fails

	// Omega, if positive, is the ω of every path equation that has none of its own,
	// in the user's units. The softened problem is then the one to be solved.
	Omega float64

	Method string       // for package solve
	NLP    nlp.Settings // for each mesh, but MaxIter and TimeLimit count over all of them

	// Start, if set, replaces the guesses of the unknowns that it names.
	Start *trajectory.Samples
	// OnMesh, if set, is called after the solve on each mesh.
	OnMesh func(Pass)

	demanded bool // Accuracy was given
}

const (
	defaultAccuracy = 1e-6
	defaultDegree   = 5
)

// resolved checks s and fills in its defaults.
func (s Settings) resolved() (Settings, error) {
	s.demanded = s.Accuracy > 0
	s.Accuracy = cmp.Or(s.Accuracy, defaultAccuracy)
	s.Degree = cmp.Or(s.Degree, defaultDegree)
	switch {
	case s.Elements < 0 || s.Elements > MaxElements:
		return s, fmt.Errorf("the number of elements is %d; want 1 to %d", s.Elements, MaxElements)
	case s.FirstElements < 0 || s.FirstElements > MaxElements:
		return s, fmt.Errorf("the number of elements of the first mesh is %d; want 1 to %d", s.FirstElements, MaxElements)
	case s.Degree < 1 || s.Degree > MaxDegree:
		return s, fmt.Errorf("the degree is %d; want 1 to %d", s.Degree, MaxDegree)
	case !(s.Accuracy > 0 && s.Accuracy < 1):
		return s, fmt.Errorf("the accuracy is %g; want a number between 0 and 1", s.Accuracy)
	case !(s.Omega >= 0 && vec.IsFinite(s.Omega)):
		return s, fmt.Errorf("ω is %g; want a finite ω ≥ 0", s.Omega)
	case s.Transcription != "" && s.Transcription != Penalty && s.Transcription != Radau:
		return s, fmt.Errorf("unknown transcription %q; choose %s or %s", s.Transcription, Penalty, Radau)
	case s.Transcription == Radau && s.ContinuousControls && s.Degree == 1:
		return s, errors.New("collocation of degree 1 has constant controls, which cannot be continuous; use a higher degree")
	}
	return s, s.Start.Check()
}

// scheme returns the scheme of a transcription for a plan.
func (s *Settings) scheme(pl *problem.Plan, transcription string) *trajectory.Scheme {
	return trajectory.NewScheme(pl, s.Degree, transcription == Radau, s.ContinuousControls)
}

// transcriptions returns those that may be tried, in order.
func (s *Settings) transcriptions() []string {
	if s.Transcription != "" || s.Omega > 0 || s.ContinuousControls && s.Degree == 1 {
		return []string{cmp.Or(s.Transcription, Penalty)}
	}
	return []string{Penalty, Radau}
}

// isSingle reports whether the settings leave nothing to choose: one mesh, one ω.
func (s *Settings) isSingle() bool { return s.Elements > 0 && s.Omega > 0 }

// mayMarch reports whether an initial value problem may be answered by simulation.
func (s *Settings) mayMarch() bool {
	return s.Transcription != Penalty && s.Omega == 0 && !s.ContinuousControls
}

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
)

// Limits on the size of a transcription.
const (
	MaxDegree   = trajectory.MaxDegree
	MaxElements = 10_000_000
)

// Settings steer a solve. The zero value is the recommended setting.
type Settings struct {
	Elements           int     // of a fixed uniform mesh; 0 refines the mesh until Accuracy is met
	Degree             int     // of the polynomials on an element; 0 means 5
	ContinuousControls bool    // controls may not jump between elements
	Accuracy           float64 // relative, for the cost and the residual; 0 means 1e-6, or no demand on a fixed mesh
	Transcription      string  // Penalty or Radau; "" means Penalty

	// Omega, if positive, is the ω of every path equation that has none of its own,
	// in the user's units. The softened problem is then the one to be solved.
	Omega float64

	Method string       // for package solve
	NLP    nlp.Settings // for each mesh, but MaxIter and TimeLimit count over all of them

	// Start, if set, replaces the guesses of the unknowns that it names.
	Start *trajectory.Samples
	// OnMesh, if set, is called after the solve on each mesh.
	OnMesh func(Pass)
}

const (
	defaultAccuracy = 1e-6
	defaultDegree   = 5
)

// resolved checks s and fills in its defaults.
func (s Settings) resolved() (Settings, error) {
	s.Accuracy = cmp.Or(s.Accuracy, defaultAccuracy)
	s.Degree = cmp.Or(s.Degree, defaultDegree)
	s.Transcription = cmp.Or(s.Transcription, Penalty)
	switch {
	case s.Elements < 0 || s.Elements > MaxElements:
		return s, fmt.Errorf("the number of elements is %d; want 1 to %d", s.Elements, MaxElements)
	case s.Degree < 1 || s.Degree > MaxDegree:
		return s, fmt.Errorf("the degree is %d; want 1 to %d", s.Degree, MaxDegree)
	case !(s.Accuracy > 0 && s.Accuracy < 1):
		return s, fmt.Errorf("the accuracy is %g; want a number between 0 and 1", s.Accuracy)
	case !(s.Omega >= 0 && vec.IsFinite(s.Omega)):
		return s, fmt.Errorf("ω is %g; want a finite ω ≥ 0", s.Omega)
	case s.Transcription != Penalty && s.Transcription != Radau:
		return s, fmt.Errorf("unknown transcription %q; choose %s or %s", s.Transcription, Penalty, Radau)
	case s.Transcription == Radau && s.ContinuousControls && s.Degree == 1:
		return s, errors.New("collocation of degree 1 has constant controls, which cannot be continuous; use a higher degree")
	}
	return s, s.Start.Check()
}

// scheme returns the scheme that s chooses for a plan.
func (s Settings) scheme(pl *problem.Plan) *trajectory.Scheme {
	return trajectory.NewScheme(pl, s.Degree, s.Transcription == Radau, s.ContinuousControls)
}

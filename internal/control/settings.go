package control

import "github.com/malm-solver/malm/internal/nlp"

// The transcriptions, by the names that users give them.
const (
	Penalty = "penalty" // integral penalty
	Radau   = "radau"   // collocation at the Radau points
)

// Limits on the size of a transcription.
const (
	MaxDegree   = 12
	MaxElements = 10_000_000
)

// Settings steer a solve. The zero value is the recommended setting.
type Settings struct {
	Elements           int     // of a fixed uniform mesh; 0 refines the mesh until Accuracy is met
	Degree             int     // of the polynomials on an element; 0 lets Solve choose
	ContinuousControls bool    // controls may not jump between elements
	Accuracy           float64 // relative, for the cost and the residual; 0 means 1e-6
	Transcription      string  // Penalty or Radau; "" means Penalty

	// Omega, if positive, is the ω of every path equation that has none of its own,
	// in the user's units. The softened problem is then the one to be solved.
	Omega float64

	Method string       // for package solve
	NLP    nlp.Settings // for each mesh, but MaxIter and TimeLimit count over all of them

	// Start, if set, replaces the guesses of the unknowns that it names.
	Start *Samples
	// OnMesh, if set, is called after the solve on each mesh.
	OnMesh func(Pass)
}

// Samples holds values by name: a solution as it is saved, or a start for another.
type Samples struct {
	Times   []float64            // ascending; a time appears twice where a control jumps
	Series  map[string][]float64 // states and controls, a value for each time
	Statics map[string]float64
}

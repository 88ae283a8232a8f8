package ocp

import (
	"fmt"
	"io"
	"time"

	"github.com/malm-solver/malm"
	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/model/symbol"
	"github.com/malm-solver/malm/internal/nlp"
)

// Options steer a solve. The zero value is the recommended setting.
type Options struct {
	// Accuracy is the relative error allowed in the cost and in the equations. 0 means
	// 1e-6; on a fixed mesh, 0 means that any error is accepted.
	Accuracy float64
	// Elements, if positive, fixes the mesh to that many equal elements.
	Elements int
	// FirstElements, if positive, is the number of equal elements from which refinement begins.
	// 0 leaves the first mesh to the guess, the data and a simulation.
	FirstElements int
	// Degree is that of the polynomials on each element, from 1 to 12. 0 means 5.
	Degree int
	// ContinuousControls forbids controls to jump from one element to the next.
	ContinuousControls bool
	// Transcription turns the problem into a finite one. The empty string means Penalty,
	// and Radau if that fails; an initial value problem is then simulated.
	Transcription Transcription
	// Omega, if positive, makes soft with this ω every path equation that has no ω of
	// its own. The softened problem is then the one that is solved.
	Omega float64

	// Method solves the finite problem on each mesh. The empty string means [malm.Auto].
	Method malm.Method
	// MaxIter is the most iterations on all meshes together. 0 means 3000.
	MaxIter int
	// TimeLimit is the longest that one solve may take. 0 means no limit.
	TimeLimit time.Duration
	// Threads is the most cores that one solve may use. 0 means all. Results do not
	// depend on it.
	Threads int

	// Log, if set, receives a line for each mesh and then the verdict.
	Log io.Writer
}

// Transcription names a way to turn a control problem into a finite one.
type Transcription string

// The transcriptions.
const (
	// Penalty penalises the integral of the squared residual of each equation. It
	// suits every problem, those with redundant equations or of high index included.
	Penalty Transcription = control.Penalty
	// Radau makes the equations hold at the Radau points of each element.
	Radau Transcription = control.Radau
	// Simulation is Radau collocation on one element after another, which answers an initial
	// value problem. It appears in a [Result], and cannot be asked for.
	Simulation Transcription = control.Simulation
)

func (o Options) settings() (control.Settings, error) {
	s := control.Settings{
		Accuracy: o.Accuracy, Elements: o.Elements, FirstElements: o.FirstElements, Degree: o.Degree, ContinuousControls: o.ContinuousControls,
		Transcription: string(o.Transcription), Omega: o.Omega, Method: string(o.Method),
		NLP: nlp.Settings{MaxIter: o.MaxIter, TimeLimit: o.TimeLimit, Threads: o.Threads},
	}
	if err := symbol.CheckOptions(o.Omega, s.NLP); err != nil {
		return s, err
	}
	if o.Log != nil {
		s.OnMesh = func(p control.Pass) {
			fmt.Fprintf(o.Log, "%6d elements  ω %.0e  %4d iterations  cost %.10g  residual %.1e\n",
				p.Elements, p.Omega, p.Iterations, p.Cost, p.Residual)
		}
	}
	return s, nil
}

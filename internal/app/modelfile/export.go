package modelfile

import (
	"context"

	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
)

// Model returns the static model with the option omega applied, or the transcription of the control model on its first mesh.
func (j *Job) Model() (*model.Model, error) {
	if j.Control == nil {
		solve.Soften(new(j.Static.Outline()), j.spec.Options.Omega)
		return j.Static, nil
	}
	m, err := control.Transcribe(j.Control, j.controlSettings())
	return m, j.placed(err)
}

// RefinedModel is Model on the mesh where refinement ends, which takes a solve to find.
func (j *Job) RefinedModel(ctx context.Context) (*model.Model, error) {
	if j.Control == nil || j.spec.Options.Elements > 0 {
		return j.Model()
	}
	sol, err := control.Solve(ctx, j.Control, j.controlSettings())
	if err != nil {
		return nil, j.placed(err)
	}
	if sol.Status != nlp.Solved {
		j.warn("the mesh is the last of a solve that did not meet the accuracy: %s", sol.Message)
	}
	return sol.Model()
}

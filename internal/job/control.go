package job

import (
	"context"
	"errors"

	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/result"
)

func (j *Job) solveControl(context.Context, Run) (*result.Result, error) {
	return nil, errors.ErrUnsupported
}

func (j *Job) controlSettings() control.Settings {
	o := &j.spec.Options
	return control.Settings{
		Elements: o.Elements, Degree: o.Degree, ContinuousControls: o.ContinuousControls,
		Accuracy: o.Accuracy, Transcription: o.Transcription, Omega: o.Omega,
		Method: o.Method, NLP: o.Settings,
	}
}

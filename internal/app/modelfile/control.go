package modelfile

import (
	"context"
	"slices"

	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/output/result"
)

func (j *Job) controlSettings() control.Settings {
	o := &j.spec.Options
	return control.Settings{
		Elements: o.Elements, FirstElements: o.FirstElements, Degree: o.Degree, ContinuousControls: o.ContinuousControls,
		Accuracy: o.Accuracy, Transcription: o.Transcription, Omega: o.Omega,
		Method: o.Method, NLP: o.Settings,
	}
}

func (j *Job) solveControl(ctx context.Context, run Run) (*result.Result, error) {
	rec, settings := j.begin(run)
	s, p := j.controlSettings(), j.Control
	s.NLP, s.OnMesh = settings, run.OnMesh
	if run.Start != nil {
		var matched int
		if s.Start, matched = run.Start.ControlStart(p); matched == 0 {
			return nil, j.placed(errForeignStart)
		}
	}
	if run.Guess != nil {
		p = withGuesses(p, run.Guess)
	}
	sol, err := control.Solve(ctx, p, s)
	if err != nil {
		return nil, j.placed(err)
	}
	r := result.NewControl(p, sol)
	for _, series := range j.data {
		r.Control.Data = append(r.Control.Data, result.Data(series))
	}
	if j.spec.Page {
		j.addTraces(r.Control, sol)
	}
	j.finish(r, rec)
	r.Warnings = append(r.Warnings, sol.Warnings...)
	j.examineControl(ctx, r, sol)
	return r, nil
}

// withGuesses returns p with the guesses that change gives its static unknowns and
// controls. The states keep theirs, which agree with the conditions at the ends.
func withGuesses(p *problem.Problem, change func(x, lower, upper []float64)) *problem.Problem {
	q := *p
	q.Statics, q.Variables = slices.Clone(p.Statics), slices.Clone(p.Variables)
	var x, lower, upper []float64
	for _, v := range q.Statics {
		x, lower, upper = append(x, v.Guess), append(lower, v.Lower), append(upper, v.Upper)
	}
	var controls []*problem.Variable
	for i := range q.Variables {
		if v := &q.Variables[i]; !v.State {
			level := 0.0
			if v.Guess != problem.NoGuess {
				level, _ = q.Graph.Value(v.Guess)
			}
			x, lower, upper = append(x, level), append(lower, v.Lower), append(upper, v.Upper)
			controls = append(controls, v)
		}
	}
	change(x, lower, upper)
	for i := range q.Statics {
		q.Statics[i].Guess = x[i]
	}
	for i, v := range controls {
		v.Guess = q.Graph.Const(x[len(q.Statics)+i])
	}
	return &q
}

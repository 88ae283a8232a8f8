package modelfile

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/input/lang"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/output/result"
	"github.com/malm-solver/malm/internal/solve"
	"github.com/malm-solver/malm/internal/solve/tangent"
	"github.com/malm-solver/malm/internal/system/source"
)

// Asked is what a result should say beyond the solution.
type Asked struct {
	Errors      bool
	Sensitivity []string    // the names of params
	Page        bool        // what only the page shows
	Plots       [][2]string // for the page: the names along x and along y
}

// checkAsked refuses what the model cannot answer, before any time goes into solving it.
func (j *Job) checkAsked() error {
	if _, err := j.plotted(); err != nil {
		return err
	}
	if j.NL != nil && j.spec.Sensitivity != nil {
		return j.refuse("--sensitivity does not apply to a .nl file, which has no parameters", "call malm as ipopt_sens, with the suffixes of sIPOPT")
	}
	if j.spec.Errors {
		if err := j.checkFit(); err != nil {
			return j.refuse("--errors: "+err.Error(), "")
		}
	}
	for _, p := range j.params {
		_, err := j.source.With(p.Name, p.Value+tangent.Param{Value: p.Value}.Step())
		if err == nil {
			continue
		}
		if _, other := j.source.With(p.Name, p.Value-tangent.Param{Value: p.Value}.Step()); other != nil {
			return j.refuse(fmt.Sprintf("--sensitivity %s: the param cannot change by a little: %v", p.Name, cause(err)), "a count or an index has no derivatives")
		}
	}
	return nil
}

// cause returns an error in a model without its excerpt.
func cause(err error) error {
	if e, ok := errors.AsType[*source.Error](err); ok && e.Line > 0 {
		return fmt.Errorf("on line %d, %s", e.Line, e.Msg)
	}
	first, _, _ := strings.Cut(err.Error(), "\n")
	return errors.New(first)
}

func (j *Job) checkFit() error {
	if j.Control != nil {
		return control.CheckFit(j.Control, j.spec.Options.Omega)
	}
	return tangent.CheckFit(j.softened(j.Static))
}

func (j *Job) softened(m *model.Model) *model.Model {
	solve.Soften(new(m.Outline()), j.spec.Options.Omega)
	return m
}

// nearby reads the model with another value for a param.
func (j *Job) nearby(p lang.Param, value float64) (*lang.Program, error) {
	program, err := j.source.With(p.Name, value)
	if err != nil {
		return nil, fmt.Errorf("with the value %.9g, %w", value, cause(err))
	}
	return program, nil
}

// examineStatic adds to a result what was asked for.
func (j *Job) examineStatic(ctx context.Context, r *result.Result, answer *solve.Answer) {
	at := tangent.Solved{Model: j.Static, Solution: &answer.Solution, Threads: j.spec.Options.Settings.Threads}
	curves := j.staticCurves()
	var errs *tangent.Errors
	if j.spec.Errors || curves != nil && j.checkFit() == nil {
		var err error
		errs, err = tangent.FindErrors(ctx, at)
		j.addErrors(r, errs, err)
	}
	if curves != nil || errs != nil {
		r.Fit = &result.Fit{Errors: errs}
		for _, curve := range curves {
			r.Fit.Curves = append(r.Fit.Curves, curve.at(answer.X, errs))
		}
	}
	var params []tangent.Param
	for _, p := range j.params {
		params = append(params, tangent.Param{Name: p.Name, Value: p.Value, At: func(value float64) (*model.Model, error) {
			program, err := j.nearby(p, value)
			if err != nil {
				return nil, err
			}
			return j.softened(program.Static), nil
		}})
	}
	if params != nil {
		found, _ := tangent.Sensitivities(ctx, at, params) // an interruption is in their warnings
		j.addSensitivities(r, found)
	}
}

// examineControl is examineStatic for a control model.
func (j *Job) examineControl(ctx context.Context, r *result.Result, sol *control.Solution) {
	settings := j.controlSettings()
	measured := j.spec.Page && slices.ContainsFunc(j.data, func(s lang.Series) bool { return s.Series != "" })
	if j.spec.Errors || measured && j.checkFit() == nil {
		errs, err := sol.Errors(ctx, settings)
		r.Fit = &result.Fit{Curves: j.controlCurves(sol, errs)}
		if err == nil {
			r.Fit.Errors = errs.Errors
		}
		j.addErrors(r, r.Fit.Errors, err)
	}
	var params []control.Param
	for _, p := range j.params {
		params = append(params, control.Param{Name: p.Name, Value: p.Value, At: func(value float64) (*problem.Problem, error) {
			program, err := j.nearby(p, value)
			if err != nil {
				return nil, err
			}
			return program.Control, nil
		}})
	}
	if params != nil {
		found, _ := sol.Sensitivities(ctx, settings, params) // an interruption is in their warnings
		j.addSensitivities(r, found)
	}
}

func (j *Job) addErrors(r *result.Result, errs *tangent.Errors, err error) {
	switch {
	case !j.spec.Errors:
	case err != nil:
		r.Warnings = append(r.Warnings, "there are no standard errors: "+cause(err).Error())
	default:
		r.Errors, r.Warnings = errs, append(r.Warnings, errs.Warnings...)
	}
}

func (j *Job) addSensitivities(r *result.Result, found []tangent.Sensitivity) {
	r.Sensitivities = found
	for _, s := range found {
		if s.Warning != "" {
			r.Warnings = append(r.Warnings, j.Quotes.Apply(s.Warning))
		}
	}
}

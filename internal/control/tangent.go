package control

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/control/mesh"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/control/transcription"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
	"github.com/malm-solver/malm/internal/solve/tangent"
	"github.com/malm-solver/malm/internal/system/memory"
)

// Param is a number that a problem depends on in any way, its horizon included.
type Param struct {
	Name  string
	Value float64
	At    func(value float64) (*problem.Problem, error) // the problem for a nearby value
}

// Errors are those of the static unknowns of a fit, and of its trajectory.
type Errors struct {
	*tangent.Errors
	modes []*trajectory.Trajectory
}

// At returns the standard error of a state or control at a time, or NaN if it is not known.
func (e *Errors) At(variable int, time float64) (standard float64) {
	if !e.Complete {
		return math.NaN()
	}
	for _, mode := range e.modes {
		standard = math.Hypot(standard, mode.Unbounded(variable, time))
	}
	return standard
}

// Settings returns those that the solver was made with.
func (s *Solver) Settings() Settings { return s.settings }

// CheckFit says why a problem can have no standard errors, if so.
func CheckFit(p *problem.Problem, omega float64) error {
	pl, err := problem.NewPlan(p, omega)
	if err != nil {
		return err
	}
	integral := pl.Reads(pl.Cost, problem.IntegralSymbol)
	if integral && pl.SoftRows() == 0 {
		return errors.New("standard errors need residuals that can be counted, and the objective is an integral; compare with the data at the times of measurement, or state the variance with omega")
	}
	squares, ok := tangent.Squares(&model.Model{
		Graph: p.Graph, Params: p.Params, Lower: make([]float64, len(p.Symbols)), Objective: model.Function{Expr: p.Objective}, Maximize: p.Maximize,
	})
	if !integral && (!ok || squares == nil && pl.SoftRows() == 0) {
		return tangent.ErrNoFit
	}
	return tangent.CheckUnknowns(len(p.Statics))
}

// Errors returns those of a fit, which was solved with the given settings.
func (s *Solution) Errors(ctx context.Context, settings Settings) (_ *Errors, err error) {
	defer memory.Catch(&err, "finding the standard errors")
	s = s.onStillNodes()
	if err := CheckFit(s.Plan.Problem, settings.Omega); err != nil {
		return nil, err
	}
	tr, at, err := s.finite(ctx, settings)
	if err != nil {
		return nil, err
	}
	found, err := tangent.FindErrors(ctx, at)
	if err != nil {
		return nil, err
	}
	e := &Errors{Errors: found}
	e.Rescale(tr.StaticUnits())
	for _, mode := range e.Modes {
		t := tr.Trajectory(mode)
		t.Times, e.modes = s.Times, append(e.modes, t)
	}
	return e, nil
}

// Sensitivities differentiates the cost and the static unknowns of a solution, which was found with the
// given settings, with respect to each param. Its only error is that of ctx.
func (s *Solution) Sensitivities(ctx context.Context, settings Settings, params []Param) ([]tangent.Sensitivity, error) {
	s = s.onStillNodes()
	tr, at, err := s.finite(ctx, settings)
	if err != nil {
		var none []tangent.Sensitivity
		for _, p := range params {
			none = append(none, tangent.Missing(p.Name, len(s.Statics), err))
		}
		return none, ctx.Err()
	}
	var finite []tangent.Param
	for _, p := range params {
		finite = append(finite, tangent.Param{Name: p.Name, Value: p.Value, At: func(value float64) (*model.Model, error) {
			near, err := p.At(value)
			if err != nil {
				return nil, err
			}
			return s.transcribeNear(near, settings.Omega)
		}})
	}
	all, err := tangent.Sensitivities(ctx, at, finite)
	for k := range all {
		all[k].Objective /= at.Mesh.Gain
		floats.Mul(all[k].X, tr.StaticUnits())
	}
	return all, err
}

// transcribe returns the finite problem of the last mesh, or of one like it, without a tether.
func (s *Solution) transcribe(from *trajectory.Trajectory, sc *trajectory.Scheme) *transcription.Transcription {
	last := s.last
	tr := transcription.New(transcription.Spec{From: from, Sizes: last.after, PathOmega: last.PathOmega, Damped: last.Damped, Propped: last.Propped}, sc, false)
	tr.RestoreOffset()
	tr.PinEnds()
	return tr
}

// finite returns the last transcription with its solution.
func (s *Solution) finite(ctx context.Context, settings Settings) (_ *transcription.Transcription, _ tangent.Solved, err error) {
	defer memory.Catch(&err, meshWork(s.Elements()))
	solution, err := s.solveAgain(ctx, settings.NLP.Threads)
	if err != nil {
		return nil, tangent.Solved{}, err
	}
	tr := s.centred()
	return tr, tangent.Solved{Model: tr.Model, Solution: solution, Threads: settings.NLP.Threads, Mesh: tr.Parts()}, nil
}

func (s *Solution) centred() *transcription.Transcription {
	last := s.last
	collectIfLarge(last.request, last.scheme)
	tr := s.transcribe(last.trajectory, last.scheme)
	if last.duals != nil && !last.plain {
		tr.Centre(last.duals)
	}
	return tr
}

// solveAgain solves the last transcription once more, for a stage keeps only the smooth part of its multipliers.
func (s *Solution) solveAgain(ctx context.Context, threads int) (*nlp.Solution, error) {
	if !s.Status.OK() {
		return nil, errors.New("the model was not solved")
	}
	last, tr := s.last, s.centred()
	tr.BarrierWeight = tr.BarrierWeights()
	start := nlp.Point{X: tr.Start, Lambda: make([]float64, len(tr.Omega))}
	if last.duals != nil {
		start = tr.WarmStart(last.duals)
	}
	solver, err := solve.New(tr.Model, solve.Options{
		Settings:  nlp.Settings{Scaling: nlp.ScaleNone, Tol: last.tol, MuInit: warmMu * last.tol, MaxIter: meshPatience, Threads: threads},
		AsWritten: !s.Plan.HasKinks(), Once: ctx,
		OnCompiled: func() {
			tr.Graph, tr.Rows = nil, nil
			collectIfLarge(last.request, last.scheme)
		},
	})
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return nil, err
	}
	answer, err := solver.Solve(ctx, start)
	if err != nil {
		return nil, err
	}
	if !answer.Status.OK() {
		return nil, fmt.Errorf("the last mesh could not be solved again: %s", solve.Message(&answer.Solution))
	}
	return new(answer.Solution), nil
}

// transcribeNear transcribes a slightly different problem on the last mesh, whose nodes follow the breaks.
func (s *Solution) transcribeNear(p *problem.Problem, omega float64) (_ *model.Model, err error) {
	defer memory.Catch(&err, meshWork(s.Elements()))
	pl, err := problem.NewPlan(p, omega)
	if err != nil {
		return nil, err
	}
	old := s.Plan
	if len(pl.Variables) != len(old.Variables) || len(pl.Unknowns) != len(old.Unknowns) || len(pl.Derived) != len(old.Derived) ||
		len(pl.Points) != len(old.Points) || !slices.EqualFunc(pl.Paths, old.Paths, func(a, b problem.Row) bool { return a.IsLimit() == b.IsLimit() }) {
		return nil, errors.New("it decides which unknowns and constraints the model has")
	}
	if len(pl.Breaks) != len(old.Breaks) {
		return nil, errors.New("it parts two times that now coincide")
	}
	t := s.Under(pl)
	t.Nodes = make([]float64, len(s.Nodes))
	for i, node := range s.Nodes {
		b, share := mesh.Locate(old.Breaks, node)
		t.Nodes[i] = (1-share)*pl.Breaks[b] + share*pl.Breaks[b+1]
	}
	t.Times = pl.Times(t.Nodes, t.Statics)
	sc := s.last.scheme
	continuous := false
	for v, variable := range pl.Variables {
		continuous = continuous || !variable.State && sc.Fields[v].Continuous
	}
	return s.transcribe(t, trajectory.NewScheme(pl, sc.Degree, sc.Collocated, continuous)).Model, nil
}

package result

import (
	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/linalg/vec"
)

// NewControl returns the result of a control problem. The caller adds the data, the
// history and the run.
func NewControl(p *problem.Problem, sol *control.Solution) *Result {
	r := &Result{
		Status: sol.Status, Message: sol.Message, Objective: sol.Cost, Maximize: p.Maximize, Iterations: sol.Iterations,
		Violation: sol.Violation, Residual: sol.Residual, Penalty: sol.Penalty, Conflicts: sol.Conflicts,
		Variables: Values{Value: sol.Statics},
	}
	vars, rows := &r.Variables, &r.Rows
	for _, s := range p.Statics {
		r.Names.Vars = append(r.Names.Vars, s.Name)
		vars.Lower, vars.Upper = append(vars.Lower, s.Lower), append(vars.Upper, s.Upper)
	}
	for _, row := range sol.Points {
		r.Names.Rows = append(r.Names.Rows, row.Name)
		rows.Value, rows.Multiplier = append(rows.Value, row.Value), append(rows.Multiplier, row.Multiplier)
		rows.Lower, rows.Upper, rows.Omega = append(rows.Lower, row.Lower), append(rows.Upper, row.Upper), append(rows.Omega, row.Omega)
	}

	samples := sol.Samples()
	c := &Control{
		TimeName: p.TimeName, Time: samples.Times, Active: sol.Arcs(), Phases: samples.Phases, Switches: sol.Switches(),
		Mesh: sol.Mesh, MeshResidual: sol.MeshErrors, CostError: sol.CostError, StateError: sol.StateError,
		Degree: sol.Pass.Degree, Omega: sol.Pass.Omega, Transcription: sol.Pass.Transcription,
	}
	for _, v := range p.Variables {
		c.Series = append(c.Series, Series{
			Name: v.Name, State: v.State, Lower: v.Lower, Upper: v.Upper,
			Value: samples.Series[v.Name], Costate: samples.Costates[v.Name],
		})
	}
	for _, pass := range sol.History {
		c.Refinements = append(c.Refinements, NewRefinement(pass))
	}
	r.Control = c
	return r
}

// NewRefinement sums up a pass.
func NewRefinement(p control.Pass) Refinement {
	return Refinement{
		Transcription: p.Transcription, Elements: p.Elements, Degree: p.Degree, Iterations: p.Iterations, Switches: p.Switches,
		Omega: p.Omega, Objective: p.Cost, Residual: p.Residual, CostError: p.CostError,
	}
}

// ControlStart is Start for a control problem, on whatever mesh. It counts the states,
// controls and static unknowns that r has finite values for.
func (r *Result) ControlStart(p *problem.Problem) (start *trajectory.Samples, matched int) {
	start = &trajectory.Samples{Series: map[string][]float64{}, Costates: map[string][]float64{}, Statics: map[string]float64{}}
	for i, k := range match(r.Names.Vars, len(p.Statics), func(i int) string { return p.Statics[i].Name }) {
		if v := r.Variables.Value[k]; vec.IsFinite(v) {
			start.Statics[p.Statics[i].Name] = v
		}
	}
	c := r.Control
	if c == nil || len(c.Time) == 0 || !vec.AllFinite(c.Time) {
		return start, len(start.Statics)
	}
	if start.Times = c.Time; vec.AllFinite(c.Phases) {
		start.Phases = c.Phases
	}
	if r.Status.OK() && vec.AllFinite(c.Mesh) {
		start.Mesh = c.Mesh
	}
	names := make([]string, len(c.Series))
	for k, s := range c.Series {
		names[k] = s.Name
	}
	for _, k := range match(names, len(p.Variables), func(i int) string { return p.Variables[i].Name }) {
		s := c.Series[k]
		if vec.AllFinite(s.Value) {
			start.Series[s.Name] = s.Value
		}
		if s.Costate != nil && vec.AllFinite(s.Costate) && r.nearOptimal() {
			start.Costates[s.Name] = s.Costate
		}
	}
	return start, len(start.Statics) + len(start.Series)
}

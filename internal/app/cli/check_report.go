package cli

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/output/render"
	"github.com/malm-solver/malm/internal/solve/diagnose"
)

// checkFormat is the version of the JSON of malm check. It rises when a field changes
// its meaning or goes away.
const checkFormat = 1

// How much the text shows. The JSON is complete.
const (
	checkRows  = 12 // of a table
	checkNames = 6  // in a cell
)

// checkFindings is all that malm check reports.
type checkFindings struct {
	Format int `json:"format"`
	*diagnose.Report
	Continuous *continuousFreedom `json:"freedom,omitempty"`
	Warnings   []string           `json:"warnings"`
	Solve      *solveFindings     `json:"solve,omitempty"`
}

// continuousFreedom is what the equations of a control model leave to be chosen.
type continuousFreedom struct {
	Functions int `json:"functions"`
	Numbers   int `json:"numbers"`
}

// note explains the degrees of freedom.
func (f *continuousFreedom) note() string {
	functions := render.Count(f.Functions, "function") + " of time"
	switch {
	case f.Functions == 0 && f.Numbers == 0:
		return "the equations and the conditions determine the trajectory"
	case f.Functions == 0 && f.Numbers < 0:
		return "more conditions than the equations need: fine if they agree"
	case f.Functions == 0:
		return "initial values or static unknowns that no condition fixes"
	case f.Numbers < 0:
		return functions + ", to meet " + render.Count(-f.Numbers, "further condition")
	case f.Numbers > 0:
		return functions + " and " + render.Count(f.Numbers, "number")
	}
	return functions
}

type solveFindings struct {
	Status    string               `json:"status"`
	Message   string               `json:"message"`
	Conflicts []checkConflict      `json:"conflicts"`
	Global    bool                 `json:"global"`
	Active    *diagnose.Redundancy `json:"active"`

	status nlp.Status
}

type checkConflict struct {
	Name      string  `json:"name"`
	Violation float64 `json:"violation"`
	Bound     bool    `json:"bound"`
}

func (f *checkFindings) document() *render.Document {
	d := &render.Document{Figures: sizeFigures(f.Size, f.Continuous)}
	count := 0
	add := func(section render.Section, n int) {
		d.Sections, count = append(d.Sections, section), count+n
	}
	if f.Solve != nil {
		d.Figures = append(d.Figures, render.Figure{Label: "Solve", Value: f.Solve.Message})
		add(f.Solve.conflictSection())
		if a := f.Solve.Active; a != nil {
			if f.Continuous == nil { // that of a mesh says nothing of the model
				d.Figures = append(d.Figures, render.Figure{Label: "Freedom at the solution", Value: render.Grouped(a.Freedom), Note: fmt.Sprintf("with %s and %s active, %s redundant",
					render.Count(a.ActiveRows, "constraint"), render.Count(a.ActiveBounds, "bound"), render.Grouped(len(a.Rows)))})
			}
			add(listSection("Redundant constraints", "at the solution; their multipliers are not unique", a.Rows, dependencyCells))
		}
	}
	name := func(name string) [2]string { return [2]string{name} }
	scale := func(s diagnose.Scale) [2]string {
		return [2]string{s.Name, render.Number(s.Largest, render.ErrorDigits)}
	}
	add(listSection("Warnings", "", f.Warnings, name))
	add(listSection("Cannot be evaluated at the start", "change the guess, or add a bound", f.Undefined, undefinedCells))
	add(listSection("Unused variables", "in no constraint and not in the objective", f.Unused, name))
	add(listSection("Constraints without variables", "", f.ConstantRows, name))
	add(listSection("Constraints that are flat at the start", "not met, and all derivatives are 0; another guess may help", f.FlatRows, name))
	add(listSection("Badly scaled constraints", "the largest derivative at the start; divide by it", f.ScaledRows, scale))
	add(listSection("Badly scaled variables", "the largest derivative at the start; change their units", f.ScaledColumns, scale))

	d.Verdict, d.Tone = "Nothing amiss", render.Good
	if count > 0 {
		d.Verdict, d.Tone = render.Count(count, "finding"), render.Warn
	}
	if f.Solve != nil && exitFor(f.Solve.status) == exitNoAnswer {
		d.Verdict, d.Tone, d.Message = "Not solved", render.Bad, render.Count(count, "finding")
	}
	return d
}

func sizeFigures(s diagnose.Size, continuous *continuousFreedom) []render.Figure {
	n := render.Grouped
	freedom := "variables that are not fixed, less equalities"
	if continuous != nil {
		freedom = continuous.note()
	} else if s.Freedom < 0 {
		freedom = "more equalities than variables: fine if they agree"
	}
	return []render.Figure{
		{Label: "Variables", Value: n(s.Variables), Note: fmt.Sprintf("%s bounded, %s fixed", n(s.Bounded), n(s.Fixed))},
		{Label: "Constraints", Value: n(s.Rows), Note: fmt.Sprintf("%s equality, %s inequality, %s soft; %s nonlinear", n(s.Equalities), n(s.Inequalities), n(s.Soft), n(s.Nonlinear))},
		{Label: "Derivatives", Value: fmt.Sprintf("%s in the Jacobian, %s in the Hessian", n(s.JacobianEntries), n(s.HessianEntries))},
		{Label: "Degrees of freedom", Value: strconv.Itoa(s.Freedom), Note: freedom},
	}
}

// listSection returns a section with a name and a remark for each of the first findings,
// and the number of findings.
func listSection[T any](title, note string, findings []T, cells func(T) [2]string) (render.Section, int) {
	s := render.Section{Title: title, Note: note, Table: render.Table{Columns: make([]render.Column, 2)}}
	for _, finding := range findings[:min(len(findings), checkRows)] {
		row := cells(finding)
		s.Table.Add("", row[:]...)
	}
	s.Table.AddMore(len(findings) - checkRows)
	return s, len(findings)
}

func (f *solveFindings) conflictSection() (render.Section, int) {
	note := "a local finding: another guess may do better"
	if f.Global {
		note = "they are linear, so no point meets them all"
	}
	return listSection("At odds", note, f.Conflicts, func(c checkConflict) [2]string {
		what := "missed by "
		if c.Bound {
			what = "would cross its bound by "
		}
		return [2]string{c.Name, what + render.Number(c.Violation, render.ValueDigits)}
	})
}

func undefinedCells(u diagnose.Undefined) [2]string {
	cause := cmp.Or(u.Cause, "not finite")
	if u.OnBound {
		cause += "; harmless, as a solve starts off the bounds"
	}
	return [2]string{u.Name, cause}
}

func dependencyCells(d diagnose.Dependency) [2]string {
	var parts []string
	if len(d.OnRows) > 0 {
		parts = append(parts, abridged(d.OnRows))
	}
	if len(d.OnBounds) > 0 {
		parts = append(parts, "the bounds on "+abridged(d.OnBounds))
	}
	if len(parts) == 0 {
		return [2]string{d.Name, "has a zero gradient"}
	}
	return [2]string{d.Name, "depends on " + strings.Join(parts, ", and on ")}
}

func abridged(names []string) string {
	if len(names) > checkNames {
		return strings.Join(names[:checkNames], ", ") + " and " + render.Grouped(len(names)-checkNames) + " more"
	}
	return strings.Join(names, ", ")
}

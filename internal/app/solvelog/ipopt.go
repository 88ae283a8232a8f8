package solvelog

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/malm-solver/malm/internal/input/options"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/output/render"
	"github.com/malm-solver/malm/internal/solve"
	"github.com/malm-solver/malm/internal/system/stopwatch"
	"github.com/malm-solver/malm/internal/system/version"
)

// This file has the lines that clients parse in Ipopt's log, with the labels they look for.

// IpoptTable has Ipopt's ten columns, and then the phase. As in Ipopt, an r marks a step
// that only lowers the violation.
func IpoptTable() Table {
	return Table{
		Heading: "iter    objective    inf_pr   inf_du lg(mu)  ||d||  lg(rg) alpha_du alpha_pr  ls",
		Row: func(it nlp.Iteration) string {
			mark := ' '
			if it.Restoring {
				mark = 'r'
			}
			return strings.TrimRight(fmt.Sprintf("%4d%c %14.7e %8.2e %8.2e %5s %8.2e %5s %8.2e %8.2e %3d %s", it.Number, mark, it.Objective,
				it.Infeasibility, it.Optimality, exponent(it.Mu), it.StepNorm, exponent(it.Regularisation), it.DualStepLength, it.StepLength,
				it.Trials, it.Phase), " ")
		},
	}
}

func exponent(v float64) string {
	if v <= 0 {
		return "-"
	}
	return fmt.Sprintf("%.1f", math.Log10(v))
}

// Begin opens a log in Ipopt's form, and goes on with some lines.
func (l *Log) Begin(lines ...string) {
	// Pyomo's has_linear_solver looks for the words after the comma.
	l.Say("This is malm %s, running with linear solver ldl (built in).", version.String())
	for _, line := range lines {
		l.Say("%s", line)
	}
}

// End closes a log in Ipopt's form.
func (l *Log) End(a *solve.Answer, total time.Duration, timing *stopwatch.Timing) {
	if !l.Shows(options.Summary) {
		return
	}
	l.Say("\nNumber of Iterations....: %d\n", a.Iterations) // parmest takes the line two above for the last row
	l.Say("%43s%27s", "(scaled)", "(unscaled)")
	for _, row := range []struct {
		label            string
		scaled, unscaled float64
	}{
		{"Objective...............", a.Objective * a.ObjectiveScale, a.Objective},
		{"Dual infeasibility......", a.Scaled.Dual, a.Unscaled.Dual},
		{"Constraint violation....", a.Scaled.Primal, a.Unscaled.Primal},
		{"Variable bound violation", 0, 0}, // no method crosses a bound
		{"Complementarity.........", a.Scaled.Complement, a.Unscaled.Complement},
		{"Overall NLP error.......", a.Scaled.Largest(), a.Unscaled.Largest()},
	} {
		l.Say("%s: %24.16e  %24.16e", row.label, row.scaled, row.unscaled)
	}
	l.Say("")
	l.sayCounts(a.Bounds, timing.Evaluations)
	evaluating := timing.Spent[stopwatch.Evaluating]
	// parmest and IDAES know only the first two labels, which are those of Ipopt 3.13.
	l.Say("%-52s = %10.3f", "Total CPU secs in IPOPT (w/o function evaluations)", max(total-evaluating, 0).Seconds())
	l.Say("%-52s = %10.3f", "Total CPU secs in NLP function evaluations", evaluating.Seconds())
	l.Say("%-52s = %10.3f", "Total seconds in IPOPT", total.Seconds())
	l.Say("\nEXIT: %s\n%s", Phrase(&a.Solution), Outcome(a))
}

// sayCounts logs the numbers of evaluations. Each takes in the objective and all the rows.
func (l *Log) sayCounts(p *nlp.Problem, byOrder [3]int) {
	var equalities, inequalities int // 1 if the model has any
	for i, lower := range p.RowLower {
		if lower == p.RowUpper[i] {
			equalities = 1
		} else {
			inequalities = 1
		}
	}
	count := func(what string, n int) { l.Say("%-52s = %d", "Number of "+what+" evaluations", n) }
	count("objective function", byOrder[0])
	count("objective gradient", byOrder[1])
	count("equality constraint", equalities*byOrder[0])
	count("inequality constraint", inequalities*byOrder[0])
	count("equality constraint Jacobian", equalities*byOrder[1])
	count("inequality constraint Jacobian", inequalities*byOrder[1])
	count("Lagrangian Hessian", byOrder[2])
}

// Phrase returns the words by which Pyomo's appsi interface and users' scripts know an
// outcome from Ipopt.
func Phrase(sol *nlp.Solution) string {
	switch sol.Status {
	case nlp.Solved:
		return "Optimal Solution Found."
	case nlp.Acceptable:
		return "Solved To Acceptable Level."
	case nlp.Inconsistent:
		return "Problem may be infeasible."
	case nlp.Unbounded:
		return "The problem might be unbounded."
	case nlp.Limit:
		if sol.OutOfTime {
			return "Maximum CPU Time Exceeded."
		}
		return "Maximum Number of Iterations Exceeded."
	case nlp.Interrupted:
		return "Stopped by the user."
	default:
		return "The solve failed."
	}
}

// Outcome sums up an answer in one line.
func Outcome(a *solve.Answer) string {
	const mostNamed = 5
	text := solve.Message(&a.Solution)
	for i, c := range a.Conflicts[:min(len(a.Conflicts), mostNamed)] {
		lead := ", "
		if i == 0 {
			lead = "; at odds: "
		}
		if c.Bound {
			lead += "the bound on "
		}
		text += fmt.Sprintf("%s%s (%.3g)", lead, c.Name, c.Amount)
	}
	if more := len(a.Conflicts) - mostNamed; more > 0 {
		text += fmt.Sprintf(" and %d more", more)
	}
	return render.Printable(text)
}

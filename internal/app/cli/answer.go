package cli

import (
	"fmt"
	"math"
	"strings"

	"github.com/malm-solver/malm/internal/app/modelfile"
	"github.com/malm-solver/malm/internal/app/solvelog"
	"github.com/malm-solver/malm/internal/input/ampl"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/output/render"
	"github.com/malm-solver/malm/internal/output/result"
	"github.com/malm-solver/malm/internal/solve"
	"github.com/malm-solver/malm/internal/system/version"
)

// resultCode returns AMPL's code for an outcome.
func resultCode(sol *nlp.Solution) int {
	switch sol.Status {
	case nlp.Solved:
		return 0
	case nlp.Acceptable:
		return 1
	case nlp.Inconsistent:
		return 200
	case nlp.Unbounded:
		return 300
	case nlp.Limit:
		if sol.OutOfTime {
			return 401
		}
		return 400
	case nlp.Interrupted:
		return 403
	default:
		return 500
	}
}

// answerOf returns the .sol file for a solve.
func answerOf(j *modelfile.Job, r *result.Result, found *solve.Answer) ampl.Sol {
	answer := ampl.Sol{
		Message: message(j, solvelog.Outcome(found), solvelog.Phrase(&found.Solution)), Code: resultCode(&found.Solution),
		X: r.Variables.Value, Duals: r.Rows.Multiplier, Suffixes: boundMultipliers(r),
	}
	if r.Status == nlp.Inconsistent {
		answer.Suffixes = append(answer.Suffixes, violations(r))
	}
	return answer
}

// refusal returns the .sol file for a model that was read but cannot be solved as asked.
// It has every part of a real answer, because two clients read by position.
func refusal(j *modelfile.Job, cause error) ampl.Sol {
	m := j.Static
	first, _, _ := strings.Cut(cause.Error(), "\n")
	return ampl.Sol{
		Message: message(j, "refused: "+first, "The solve did not start."), Code: 501,
		X: m.Start, Duals: make([]float64, len(m.Rows)), Suffixes: boundMultipliers(&result.Result{}),
	}
}

// message has exactly two lines, with the phrase on the second: appsi reads by position.
func message(j *modelfile.Job, text, phrase string) string {
	text = strings.Join(append([]string{text}, j.Warnings...), "; warning: ")
	text = strings.ReplaceAll(text, ": ", " - ") // Pyomo shows a colon as \x3a
	return fmt.Sprintf("malm %s: %s\n%s", version.String(), render.Printable(text), phrase)
}

// boundMultipliers splits each variable's multiplier between Ipopt's two suffixes, in the
// order that appsi expects. Scripts look up every finite bound, so zeros are listed too.
func boundMultipliers(r *result.Result) []ampl.Suffix {
	vars := &r.Variables
	lower, upper := make([]float64, len(vars.Multiplier)), make([]float64, len(vars.Multiplier))
	for i, z := range vars.Multiplier {
		if (z > 0) != r.Maximize {
			lower[i] = z
		} else {
			upper[i] = z
		}
	}
	finite := func(bounds []float64) func(int) bool {
		return func(i int) bool { return !math.IsInf(bounds[i], 0) }
	}
	return []ampl.Suffix{
		{Kind: ampl.OnVars, Name: "ipopt_zU_out", Values: upper, Listed: finite(vars.Upper)},
		{Kind: ampl.OnVars, Name: "ipopt_zL_out", Values: lower, Listed: finite(vars.Lower)},
	}
}

// violations gives the distance of each row at odds from its bounds, and 0 for the others.
func violations(r *result.Result) ampl.Suffix {
	amounts := make([]float64, len(r.Rows.Value))
	for _, c := range r.Conflicts {
		if !c.Bound {
			amounts[c.Index] = math.Abs(c.Amount)
		}
	}
	return ampl.Suffix{Kind: ampl.OnRows, Name: "violation", Values: amounts, Listed: func(int) bool { return true }}
}

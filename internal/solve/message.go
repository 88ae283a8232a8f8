package solve

import (
	"fmt"

	"github.com/malm-solver/malm/internal/nlp"
)

// Message returns one sentence with the verdict and the figures behind it.
func Message(s *nlp.Solution) string {
	figures := fmt.Sprintf("objective %.10g, violation %.2g", s.Objective, s.Violation)
	if s.Residual > 0 {
		figures += fmt.Sprintf(", soft residual %.3g", s.Residual)
	}
	steps := fmt.Sprintf("%d iterations", s.Iterations)
	if s.Iterations == 1 {
		steps = "1 iteration"
	}
	full := fmt.Sprintf("%s, optimality error %.2g", figures, s.Optimality)
	var text string
	switch s.Status {
	case nlp.Solved:
		text = fmt.Sprintf("solved in %s: %s", steps, full)
	case nlp.Acceptable:
		text = fmt.Sprintf("solved to the acceptable tolerance only, in %s: %s", steps, full)
	case nlp.Inconsistent:
		text = fmt.Sprintf("the constraints cannot be met: the least violation found in %s is %.7g, with objective %.10g", steps, s.Violation, s.Objective)
	case nlp.Unbounded:
		text = fmt.Sprintf("the objective improves without bound; stopped after %s: %s", steps, figures)
	case nlp.Limit:
		limit := "iteration"
		if s.OutOfTime {
			limit = "time"
		} else if s.OutOfCalls {
			limit = "call"
		}
		text = fmt.Sprintf("reached the %s limit after %s; the best point has %s", limit, steps, full)
	case nlp.Interrupted:
		text = fmt.Sprintf("interrupted after %s; the best point has %s", steps, full)
	case nlp.Failed:
		return fmt.Sprintf("failed after %s: %s (%s)", steps, s.Reason, full)
	}
	if s.OnKink {
		text += "; the solution lies on a corner of abs, min, max or a norm"
	}
	if s.Reason != "" {
		text += "; " + s.Reason
	}
	return text
}

package malm

import (
	"fmt"
	"io"

	"github.com/malm-solver/malm/internal/nlp"
)

// A log that cannot be written is no reason to lose a solve, so errors are dropped.

func logIteration(w io.Writer, it nlp.Iteration) {
	if it.Number == 0 {
		_, _ = fmt.Fprintf(w, "%5s %16s %13s %10s %8s %8s  %s\n", "iter", "objective", "infeasibility", "optimality", "mu", "step", "phase")
	}
	_, _ = fmt.Fprintf(w, "%5d %16.8e %13.2e %10.2e %8.1e %8.2g  %s\n",
		it.Number, it.Objective, it.Infeasibility, it.Optimality, it.Mu, it.StepLength, it.Phase)
}

func logVerdict(w io.Writer, r *Result) { _, _ = fmt.Fprintln(w, r.Message()) }

package cli

import (
	"fmt"
	"math"
	"strings"

	"github.com/malm-solver/malm/internal/app/solvelog"
	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/nlp"
)

const meshHeading = "mesh  elements  degree    omega  iterations              cost  cost error  residual  status"

// logMesh logs the solve on one mesh of a control problem.
func logMesh(log *solvelog.Log, number int, p control.Pass) {
	status := p.Status.String()
	if p.Transcription != control.Penalty {
		status += " (" + p.Transcription + ")"
	}
	if p.Switches > 0 {
		status += fmt.Sprintf(", moving nodes: %d", p.Switches)
	}
	log.EndTable(fmt.Sprintf("%4d %9d %7d %8s %11d %17.10g %11s %9.1e  %s", number, p.Elements, p.Degree,
		orDash("%.1e", p.Omega), p.Iterations, p.Cost, orDash("%.1e", p.CostError), p.Residual, status))
}

// plainTable is the layout for people.
func plainTable() solvelog.Table {
	return solvelog.Table{
		Heading: "iter        objective  violation  optimality        mu      step    length  phase",
		Row: func(it nlp.Iteration) string {
			return strings.TrimRight(fmt.Sprintf("%4d %16.9g %10.2e %11.2e %9s %9s %9s  %s", it.Number, it.Objective, it.Infeasibility, it.Optimality,
				orDash("%.1e", it.Mu), orDash("%.1e", it.StepNorm), orDash("%.3g", it.StepLength), it.Phase), " ")
		},
	}
}

func orDash(format string, v float64) string {
	if v == 0 || math.IsNaN(v) {
		return "-"
	}
	return fmt.Sprintf(format, v)
}

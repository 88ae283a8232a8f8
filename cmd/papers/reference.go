package main

import (
	"embed"

	"github.com/malm-solver/malm/internal/app/papers"
)

//go:embed data/*.csv
var data embed.FS

// A reference is a file of printed and true values; data/README.md describes the columns.
type reference string

// The tables of "A Direct Method for Solving Integral Penalty Transcriptions of Optimal
// Control Problems", and those of "A Modified Augmented Lagrangian Method for Problems with
// Inconsistent Constraints".
const (
	circleSolutions    reference = "nk_a_table1_circle"
	circleIterations   reference = "nk_a_table2_circle_iterations"
	singularSolutions  reference = "nk_a_table3_control"
	singularIterations reference = "nk_a_table4_control_iterations"

	wedgeSolutions    reference = "nk_b_table1_circle_inequalities"
	wedgeIterations   reference = "nk_b_table2_circle_inequalities_iterations"
	boundedSolutions  reference = "nk_b_table3_bounded_control"
	boundedIterations reference = "nk_b_table4_bounded_control_iterations"
)

func (r reference) cases() ([]papers.Case, error) {
	return papers.ReadCases(data, "data/"+string(r)+".csv")
}

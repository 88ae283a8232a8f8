package papers

import (
	"embed"
	"encoding/csv"
	"fmt"
	"math"
	"strconv"
)

//go:embed data/*.csv
var data embed.FS

// A Table is a file of reference values; data/README.md describes the columns.
type Table string

// The tables of "A Direct Method for Solving Integral Penalty Transcriptions of Optimal
// Control Problems", those of "A Modified Augmented Lagrangian Method for Problems with
// Inconsistent Constraints", and values for De Marchi's two flows.
const (
	CircleSolutions    Table = "nk_a_table1_circle"
	CircleIterations   Table = "nk_a_table2_circle_iterations"
	SingularSolutions  Table = "nk_a_table3_control"
	SingularIterations Table = "nk_a_table4_control_iterations"

	WedgeSolutions    Table = "nk_b_table1_circle_inequalities"
	WedgeIterations   Table = "nk_b_table2_circle_inequalities_iterations"
	BoundedSolutions  Table = "nk_b_table3_bounded_control"
	BoundedIterations Table = "nk_b_table4_bounded_control_iterations"

	PendulumFlow     Table = "dm_pendulum_flow"
	ConcaveStability Table = "dm_unbounded_stability"
)

// A Case is one line of a table, by the names of the columns.
type Case map[string]string

// Number returns a column's value, or NaN if it holds none.
func (c Case) Number(column string) float64 {
	v, err := strconv.ParseFloat(c[column], 64)
	if err != nil {
		return math.NaN()
	}
	return v
}

// Cases returns the lines of the table.
func (t Table) Cases() ([]Case, error) {
	file, err := data.Open("data/" + string(t) + ".csv")
	if err != nil {
		return nil, err
	}
	defer file.Close()
	lines, err := csv.NewReader(file).ReadAll()
	if err != nil {
		return nil, fmt.Errorf("table %s: %w", t, err)
	}
	cases := make([]Case, len(lines)-1)
	for k, line := range lines[1:] {
		cases[k] = Case{}
		for i, column := range lines[0] {
			cases[k][column] = line[i]
		}
	}
	return cases, nil
}

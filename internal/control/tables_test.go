package control_test

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"testing"

	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/nlp"
)

// Table III of each of Neuenhofen and Kerrigan's papers, as recomputed independently.
func TestPublishedTables(t *testing.T) {
	const mostElements = 1024 // the larger meshes add time and nothing else
	for _, c := range []struct {
		model, file  string
		continuous   bool
		cost, spread float64 // the absolute tolerance on f, and the relative one on r
		iterations   int
	}{
		{"singular", "nk_a_table3_control.csv", true, 1e-7, 1e-4, 6},
		{"three-arcs", "nk_b_table3_bounded_control.csv", false, 1e-6, 1e-2, 30},
	} {
		p := load(t, example(c.model))
		for _, row := range readTable(t, filepath.Join("..", "..", "cmd", "papers", "data", c.file)) {
			omega, elements := number(t, row["omega"]), int(number(t, row["N"]))
			if omega == 0 || elements > mostElements {
				continue
			}
			t.Run(c.model+"/"+row["omega"]+"/"+row["N"], func(t *testing.T) {
				s := solve(t, p, control.Settings{Elements: elements, Degree: 1, Omega: omega, ContinuousControls: c.continuous}, nlp.Solved)
				near(t, "the cost", s.Cost, number(t, row["f"]), c.cost)
				near(t, "the relative residual", s.Residual/number(t, row["r"]), 1, c.spread)
				if s.Iterations > c.iterations {
					t.Errorf("took %d iterations, want at most %d", s.Iterations, c.iterations)
				}
			})
		}
	}
}

func readTable(t *testing.T, path string) (rows []map[string]string) {
	t.Helper()
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	records, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, record := range records[1:] {
		row := map[string]string{}
		for i, name := range records[0] {
			row[name] = record[i]
		}
		rows = append(rows, row)
	}
	return rows
}

package render

import (
	"io"
	"math"
	"strings"
	"testing"

	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/output/result"
)

var inf = math.Inf(1)

func render(t *testing.T, write func(io.Writer, *result.Result) error, r *result.Result) string {
	t.Helper()
	var out strings.Builder
	if err := write(&out, r); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

// static has a variable on a bound, and an equality, an active and an inactive row.
func static() *result.Result {
	return &result.Result{
		Status: nlp.Solved, Message: "solved in 9 iterations: all is well", Objective: 1.25, Iterations: 9,
		Names: nlp.Names{Vars: []string{"a", "rate", "x[1]"}, Rows: []string{"budget", "cap", "slack"}},
		Variables: result.Values{
			Value: []float64{120.5, 10 - 1e-9, -0.25}, Lower: []float64{0, 0, -inf}, Upper: []float64{inf, 10, inf},
			Multiplier: []float64{0, -0.5, 0},
		},
		Rows: result.Values{
			Value: []float64{1, 4, 0}, Lower: []float64{1, 4, -inf}, Upper: []float64{1, inf, 3}, Multiplier: []float64{7, 2, 0},
		},
		History: result.History{{Objective: 9, Infeasibility: 1, Optimality: 1}, {Objective: 1.25, Optimality: 1e-9}},
		Run:     result.Run{Model: "dir/plant.malm", Version: "1.2.3", Options: []result.Option{{Name: "--tol", Value: "1e-9"}}},
	}
}

// bangBang is x' = u, with u = 1 until t = 1 and 0 after.
func bangBang() *result.Result {
	return &result.Result{
		Status: nlp.Solved, Objective: 2, Maximize: true, Residual: 3e-9,
		Control: &result.Control{
			TimeName: "t", Time: []float64{0, 1, 1, 2},
			Series: []result.Series{
				{Name: "x", State: true, Value: []float64{1e-17, 1, 1, 1}, Costate: []float64{4, 3, 3, 2}, Lower: 0, Upper: inf},
				{Name: "u", Value: []float64{1, 1, 0, 0}, Lower: -1, Upper: 1},
			},
			Data: []result.Data{
				{Name: "obs.x", Series: "x", Time: []float64{0.5}, Value: []float64{0.4}},
				{Name: "obs.load", Time: []float64{0, 2}, Value: []float64{5, 6}},
			},
			Mesh: []float64{0, 1, 2}, MeshResidual: []float64{3e-9, 0}, Degree: 1, CostError: 2e-7,
			Refinements: []result.Refinement{{Elements: 2, Degree: 1, Objective: 2}},
		},
		History: static().History,
	}
}

// huge has n variables x[j] = j, all on a bound, between two that stand alone.
func huge(n int) *result.Result {
	r := &result.Result{Status: nlp.Solved, Names: nlp.Names{Vars: make([]string, n)}}
	r.Names.Vars[0], r.Names.Vars[n-1] = "first", "last"
	x := counting(1, n)
	r.Variables = result.Values{Value: x, Lower: x, Upper: counting(2, n), Multiplier: x}
	r.Rows = r.Variables
	return r
}

// named uses one text wherever a user's text can appear.
func named(text string) []*result.Result {
	s, c := static(), bangBang()
	s.Message, s.Run.Model, s.Run.Options = text, text, []result.Option{{Name: text, Value: text}}
	s.Names = nlp.Names{Vars: []string{text, text, text}, Rows: []string{text, text, text}}
	s.Conflicts = []nlp.Conflict{{Name: text}}
	c.Control.TimeName, c.Control.Series[1].Name, c.Control.Data[0].Name = text, text, text
	return []*result.Result{s, c}
}

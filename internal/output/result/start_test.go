package result

import (
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/nlp"
)

func TestStartGoesByName(t *testing.T) {
	p := &nlp.Problem{
		Names: nlp.Names{Vars: []string{"b", "a"}, Rows: []string{"new", "cap"}},
		Lower: []float64{0, 0}, Upper: []float64{5, 5}, RowLower: make([]float64, 2),
	}
	const multipliers = `"multipliers": {"cap": 7, "gone": 8}, "bound_multipliers": {"a": -3}`
	for _, tc := range []struct {
		name, saved string
		want        nlp.Point
		matched     int
	}{
		{
			"reordered", `{"status": "solved", "variables": {"a": 1, "gone": 9, "b": 2}, ` + multipliers + `}`,
			nlp.Point{X: []float64{2, 1}, Lambda: []float64{0, 7}, Z: []float64{0, -3}}, 2,
		},
		{"partial", `{"status": "solved", "variables": {"a": 1, "b": null}, ` + multipliers + `}`, nlp.Point{X: []float64{4, 1}}, 1},
		{"inconsistent", `{"status": "inconsistent", "variables": {"a": 1, "b": 2}, ` + multipliers + `}`, nlp.Point{X: []float64{2, 1}}, 2},
		{"by hand, out of bounds", `{"variables": {"a": -1, "b": 9}}`, nlp.Point{X: []float64{5, 0}}, 2},
		{"foreign", `{"variables": {"c": 1}}`, nlp.Point{X: []float64{4, 4}}, 0},
	} {
		saved, err := parse(tc.saved)
		if err != nil {
			t.Fatal(err)
		}
		got, matched := saved.Start(p, []float64{4, 4})
		if diff := cmp.Diff(tc.want, got); diff != "" || matched != tc.matched {
			t.Errorf("%s: matched %d, want %d\n%s", tc.name, matched, tc.matched, diff)
		}
	}
}

func TestControlStartGoesByName(t *testing.T) {
	p, inf := problem.New(), math.Inf(1)
	p.AddStatic("T", 0, inf, 1)
	p.AddStatic("x[1]", 0, inf, 1)
	p.AddState("new", -inf, inf, problem.NoGuess)
	p.AddState("y", -inf, inf, problem.NoGuess)
	saved := format1()
	saved.Status = nlp.Solved
	got, matched := saved.ControlStart(p)
	want := &trajectory.Samples{
		Times: []float64{0, 0.5, 1}, Mesh: []float64{0, 1}, Statics: map[string]float64{"T": 1000000.5},
		Series: map[string][]float64{"y": {1, 2, 3}}, Costates: map[string][]float64{"y": {4, 5, 6}},
	}
	if diff := cmp.Diff(want, got); diff != "" || matched != 2 {
		t.Errorf("matched %d, want 2\n%s", matched, diff)
	}
}

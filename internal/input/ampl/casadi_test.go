package ampl

import (
	"fmt"
	"slices"
	"testing"
)

// casADiLayout takes the numbers of s and x. With s = x₁x₂: minimise s + x₀, subject to s − x₂ = 0.
const casADiLayout = "g3 1 1 0\n3 1 1 0 0 0\n1 1\n0 0\n3 3 3\n0 0 0 0\n0 0 0 0 0\n2 3\n4 4\n1 0 0 0 0\n" +
	"V3 0 0\no2\nv%[3]d\nv%[4]d\nO0 0\no0\nv%[1]d\nv%[2]d\nC0\no1\nv%[1]d\nv%[4]d\n" +
	"k2\n0\n1\nJ0 2\n1 0\n2 0\nG0 3\n0 0\n1 0\n2 0\nr\n4 0\nb\n3\n3\n3\n"

func TestCasADiNumbering(t *testing.T) {
	for name, numbers := range map[string][]any{"CasADi's": {0, 1, 2, 3}, "standard": {3, 0, 1, 2}} {
		f, err := Parse("", fmt.Appendf(nil, casADiLayout, numbers...))
		if err != nil {
			t.Fatalf("%s numbering: %v", name, err)
		}
		if got := values(f.Model, []float64{2, 3, 5}); !slices.Equal(got, []float64{17, 10}) {
			t.Errorf("%s numbering: got %v, want [17 10]", name, got)
		}
	}
}

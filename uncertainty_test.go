package malm_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"strings"
	"testing"

	"github.com/malm-solver/malm"
)

func ExampleSolver_Uncertainty() {
	m := malm.NewModel()
	a, b := m.Var("a"), m.Var("b")
	for i, y := range []float64{-2.9, -1.2, 1, 3.2, 4.9} {
		m.SubjectTo("", a.Add(b.Mul(malm.Const(float64(i-2)))).Eq(malm.Const(y)).Soft(0.2*0.2))
	}
	s, err := m.Compile(malm.Options{})
	if err != nil {
		log.Fatal(err)
	}
	r, err := s.Solve(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	u, err := s.Uncertainty(context.Background(), r)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("slope %.3f ± %.3f\n", r.Value(b), u.StandardError(b))
	fmt.Printf("at 1: %.3f ± %.3f\n", r.Value(a.Add(b)), u.StandardError(a.Add(b)))
	fmt.Printf("χ² %.1f with %d degrees of freedom\n", u.ChiSquare, u.DegreesOfFreedom)
	// Output:
	// slope 2.000 ± 0.063
	// at 1: 3.000 ± 0.110
	// χ² 2.5 with 3 degrees of freedom
}

// solvedText solves a model in text whose param p is adjustable, and returns a way to look up its names.
func solvedText(t *testing.T, text string, p float64) (*malm.Solver, *malm.Result, func(string) malm.Expr) {
	t.Helper()
	m, err := malm.Parse("param p\n"+text, malm.Params{"p": malm.Adjustable(p)})
	if err != nil {
		t.Fatal(err)
	}
	s, err := m.Compile(malm.Options{})
	if err != nil {
		t.Fatal(err)
	}
	r, err := s.Solve(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return s, r, func(name string) malm.Expr {
		e, err := m.Lookup(name)
		if err != nil {
			t.Fatal(err)
		}
		return e
	}
}

func TestUncertaintyOfWhatIsDetermined(t *testing.T) {
	s, r, e := solvedText(t, "var a guess 1, b guess 2; minimize p*((a*b - 1)^2 + (a*b - 3)^2)", 5)
	u, err := s.Uncertainty(t.Context(), r)
	if err != nil {
		t.Fatal(err)
	}
	// The mean of 1 and 3 has a standard error of 1.
	if got := u.StandardError(e("a*b")); !(math.Abs(got-1) < 1e-6) || !math.IsNaN(u.StandardError(e("a"))) || fmt.Sprint(u.Unidentifiable) != "[[a b]]" {
		t.Errorf("got %g for the product, and %+v", got, u)
	}
	if got := u.Correlation(e("a*b"), e("-2*a*b")); !(math.Abs(got+1) < 1e-9) {
		t.Errorf("the correlation is %g; want -1", got)
	}
	if other := malm.NewModel().Var("a"); !math.IsNaN(u.StandardError(other)) || !math.IsNaN((*malm.Uncertainty)(nil).StandardError(other)) {
		t.Error("a variable of another model has a standard error")
	}
}

func TestSensitivitiesAreThoseOfTheResult(t *testing.T) {
	s, r, e := solvedText(t, "var x; minimize exp(x) - p*x", 2) // x = log p
	s.SetParam(e("p"), 7)
	found, err := s.Sensitivities(t.Context(), r, e("p"))
	if err != nil {
		t.Fatal(err)
	}
	d := found[0]
	if !(math.Abs(d.Objective+math.Ln2)+math.Abs(d.Of(e("x"))-0.5)+math.Abs(d.Of(e("p*x"))-1-math.Ln2) < 1e-7) {
		t.Errorf("got %g, %g and %g", d.Objective, d.Of(e("x")), d.Of(e("p*x")))
	}
	_, notParam := s.Sensitivities(t.Context(), r, e("x"))
	_, noResult := s.Sensitivities(t.Context(), nil)
	_, noFit := s.Uncertainty(t.Context(), r)
	s.SetBounds(e("x"), 1, 2)
	_, moved := s.Sensitivities(t.Context(), r)
	for want, err := range map[string]error{"not a parameter": notParam, "not from this Solver": noResult, "need a fit": noFit, "present bounds": moved} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v; want %q", err, want)
		}
	}
}

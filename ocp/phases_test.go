package ocp_test

import (
	"context"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/malm-solver/malm"
	"github.com/malm-solver/malm/ocp"
)

// A ball falls from 5 m, and keeps half its speed at the floor. How high does it get?
func ExampleProblem_Phases() {
	p := ocp.NewProblem()
	impact, end := p.Var("impact"), p.Var("end")
	p.Phases(0, impact, end)
	h, v := p.State("h"), p.State("v")
	p.SubjectTo("", p.Der(h).Eq(v))
	p.SubjectTo("", p.Der(v).Eq(-10))
	p.SubjectTo("", p.Initial(h).Eq(5))
	p.SubjectTo("", p.Initial(v).Eq(0))
	p.SubjectTo("floor", p.At(h, impact).Eq(0))
	p.SubjectTo("bounce", p.After(v, impact).Eq(p.Before(v, impact).Mul(-0.5)))
	p.Maximize(p.Final(h))
	r, err := p.Solve(context.Background(), ocp.Options{})
	if err != nil {
		panic(err)
	}
	fmt.Printf("%.3f m at %.2f s\n", r.Objective, r.Phases)
	fmt.Printf("%v = %.3f, %v = %.3f\n", p.Before(v, impact), r.Value(p.Before(v, impact)), p.After(v, impact), r.Value(p.After(v, impact)))
	// Output:
	// 1.250 m at [0.00 1.00 1.50] s
	// v(impact-) = -10.000, v(impact+) = 5.000
}

// The control acts only up to the time a, which a parameter moves: u = 1/a there, and u = 2 later.
func TestWindowsFollowAParameter(t *testing.T) {
	p := ocp.NewProblem()
	a := p.Param("a", 1)
	p.Phases(0, a, 3)
	x, u := p.State("x"), p.Control("u")
	p.SubjectTo("", p.Der(x).Eq(u.Mul(p.Indicator(0, a))))
	p.During(a, 3, "later", u.Eq(2))
	p.SubjectTo("", p.Initial(x).Eq(0))
	p.SubjectTo("", p.Final(x).Eq(1))
	p.Minimize(p.IntegralBetween(u.Mul(u), 0, a))
	s, err := p.Compile(ocp.Options{Elements: 6})
	if err != nil {
		t.Fatal(err)
	}
	var r ocp.Result
	for _, end := range []float64{1, 2, 0.25} {
		s.SetParam(a, end)
		if err := s.Resolve(t.Context(), &r); err != nil || r.Status != malm.Solved {
			t.Fatal(err, r.Message())
		}
		got := []float64{r.Objective, r.At(u, end), r.Value(p.After(u, a)), r.Value(p.IntegralBetween(u, a, 3))}
		for i, want := range []float64{1 / end, 1 / end, 2, 2 * (3 - end)} {
			if !(math.Abs(got[i]-want) < 1e-5) {
				t.Errorf("a = %g: value %d is %g, want %g", end, i, got[i], want)
			}
		}
	}
}

func TestMisuseOfPhases(t *testing.T) {
	for want, misuse := range map[string]func(p *ocp.Problem, x, u malm.Expr){
		"During: the time is not one": func(p *ocp.Problem, x, _ malm.Expr) { p.During(0, 0.5, "", x.Eq(0)) },
		"x may jump at t = 1":         func(p *ocp.Problem, x, _ malm.Expr) { p.SubjectTo("", p.After(x, 1).Eq(p.At(x, 1))) },
		"not a control":               func(p *ocp.Problem, x, _ malm.Expr) { p.Hold(x, 1) },
		"the period is NaN":           func(p *ocp.Problem, _, u malm.Expr) { p.Hold(u, math.NaN()) },
		"more periods than the limit": func(p *ocp.Problem, _, u malm.Expr) { p.Hold(u, 1e-300) },
		"set twice":                   func(p *ocp.Problem, _, _ malm.Expr) { p.Phases() },
		"every time in the problem": func(p *ocp.Problem, x, u malm.Expr) {
			p.Hold(u, 1)
			p.Minimize(p.At(x, p.Var("s", malm.Guess(0.5))))
		},
	} {
		p := ocp.NewProblem()
		p.Phases(0, 1, 2)
		misuse(p, p.State("x"), p.Control("u"))
		if _, err := p.Compile(ocp.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// From rest to rest over 10 m, pushing with 1 m/s² and braking with 4: the brake comes after 4 s, at 8 m.
func ExampleResult_switches() {
	p := ocp.NewProblem()
	end := p.Var("end")
	p.Time(0, end)
	x, v, push := p.State("x"), p.State("v"), p.Control("push", malm.Bounds(-4, 1))
	p.SubjectTo("", p.Der(x).Eq(v))
	p.SubjectTo("", p.Der(v).Eq(push))
	p.SubjectTo("", p.Initial(x).Eq(0))
	p.SubjectTo("", p.Initial(v).Eq(0))
	p.SubjectTo("", p.Final(x).Eq(10))
	p.SubjectTo("", p.Final(v).Eq(0))
	p.Minimize(end)
	r, err := p.Solve(context.Background(), ocp.Options{})
	if err != nil {
		panic(err)
	}
	fmt.Printf("brake at %.6f s and %.6f m; stop at %.6f s\n", r.Switches, r.At(x, r.Switches[0]), r.Value(end))
	// Output: brake at [4.000000] s and 8.000000 m; stop at 5.000000 s
}

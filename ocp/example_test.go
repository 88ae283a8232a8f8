package ocp_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/malm-solver/malm"
	"github.com/malm-solver/malm/ocp"
)

// The fastest slide to a point 2 across and 1 down is a cycloid.
func Example() {
	p := ocp.NewProblem()
	T := p.Var("T", malm.Guess(1))
	p.Time(0, T)
	x, y, v := p.State("x"), p.State("y"), p.State("v")
	angle := p.Control("angle", malm.Bounds(0, math.Pi))
	p.SubjectTo("across", p.Der(x).Eq(v.Mul(malm.Sin(angle))))
	p.SubjectTo("down", p.Der(y).Eq(v.Mul(malm.Cos(angle))))
	p.SubjectTo("speed", p.Der(v).Eq(malm.Cos(angle).Mul(9.81)))
	for _, state := range []malm.Expr{x, y, v} {
		p.SubjectTo("", p.Initial(state).Eq(0))
	}
	p.SubjectTo("", p.Final(x).Eq(2))
	p.SubjectTo("", p.Final(y).Eq(1))
	p.Minimize(T)

	r, err := p.Solve(context.Background(), ocp.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: %.6f s, arriving at %.4f m/s\n", r.Status, r.Objective, r.At(v, r.Value(T)))
	// Output: solved: 0.805564 s, arriving at 4.4294 m/s
}

// A target that is out of reach gives the closest trajectory, and names what it misses.
func Example_unreachable() {
	p := ocp.NewProblem()
	p.Time(0, 2)
	x, v, push := p.State("x"), p.State("v"), p.Control("push", malm.Bounds(-1, 1))
	p.SubjectTo("", p.Der(x).Eq(v))
	p.SubjectTo("", p.Der(v).Eq(push))
	p.SubjectTo("", p.Initial(x).Eq(0))
	p.SubjectTo("", p.Initial(v).Eq(0))
	p.SubjectTo("target", p.Final(x).Eq(3))
	p.Minimize(p.Integral(push.Pow(2)))

	r, err := p.Solve(context.Background(), ocp.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: %s is missed by %.4f\n", r.Status, r.Conflicts[0].Name, r.Conflicts[0].Amount)
	// Output: inconsistent: target is missed by 1.0000
}

// The rate of a decay is estimated from three measurements of exp(−t/2).
func ExampleProblem_At() {
	p := ocp.NewProblem()
	p.Time(0, 3)
	x, rate := p.State("x"), p.Var("rate", malm.Guess(1))
	p.SubjectTo("decay", p.Der(x).Eq(rate.Mul(x).Neg()))
	p.SubjectTo("", p.Initial(x).Eq(1))
	misfit := malm.Const(0)
	for i, measured := range []float64{0.6065, 0.3679, 0.2231} {
		misfit = misfit.Add(p.At(x, i+1).Sub(measured).Pow(2))
	}
	p.Minimize(misfit)

	r, err := p.Solve(context.Background(), ocp.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: rate %.3f\n", r.Status, r.Value(rate))
	// Output: solved: rate 0.500
}

// A regulator is re-solved from several starts. Its optimal cost is x₀²·tanh(1).
func ExampleSolver_Resolve() {
	p := ocp.NewProblem()
	p.Time(0, 1)
	x, u, start := p.State("x"), p.Control("u"), p.Param("start", 1)
	p.SubjectTo("", p.Der(x).Eq(u))
	p.SubjectTo("", p.Initial(x).Eq(start))
	p.Minimize(p.Integral(x.Pow(2).Add(u.Pow(2))))

	solver, err := p.Compile(ocp.Options{Elements: 8})
	if err != nil {
		log.Fatal(err)
	}
	var r ocp.Result
	for _, x0 := range []float64{1, 2, 3} {
		solver.SetParam(start, x0)
		if err := solver.Resolve(context.Background(), &r); err != nil {
			log.Fatal(err)
		}
		fmt.Printf("cost %.5f, first move %.4f, costate %.4f\n", r.Objective, r.At(u, 0), r.Costate(x, 0))
	}
	// Output:
	// cost 0.76159, first move -0.7616, costate 1.5232
	// cost 3.04638, first move -1.5232, costate 3.0464
	// cost 6.85435, first move -2.2848, costate 4.5696
}

// With a top speed s the cart needs s + 1/s seconds, so the limit's multiplier is 1 − 1/s².
func ExampleResult_ActiveArcs() {
	p := ocp.NewProblem()
	T := p.Var("T", malm.Lower(0.1), malm.Guess(1))
	p.Time(0, T)
	x, v, push := p.State("x"), p.State("v"), p.Control("push", malm.Bounds(-1, 1))
	p.SubjectTo("", p.Der(x).Eq(v))
	p.SubjectTo("", p.Der(v).Eq(push))
	p.SubjectTo("speed", v.Le(0.8))
	p.SubjectTo("", p.Initial(x).Eq(0))
	p.SubjectTo("", p.Initial(v).Eq(0))
	p.SubjectTo("", p.Final(x).Eq(1))
	p.SubjectTo("", p.Final(v).Eq(0))
	p.Minimize(T)

	r, err := p.Solve(context.Background(), ocp.Options{})
	if err != nil {
		log.Fatal(err)
	}
	arc := r.ActiveArcs()[0]
	fmt.Printf("%s from %.2f to %.2f s, multiplier %.2f\n", arc.Name, arc.From, arc.To, arc.Multiplier)
	// Output: speed from 0.80 to 1.25 s, multiplier -0.56
}

package flow_test

import (
	"context"
	"fmt"
	"log"

	"github.com/malm-solver/malm"
	"github.com/malm-solver/malm/flow"
)

// A point on the unit circle starts just beside the top, and falls to the bottom.
func ExampleCT() {
	m := malm.NewModel()
	x, y := m.Var("x", malm.Guess(0.01)), m.Var("y", malm.Guess(1))
	m.Minimize(y)
	m.SubjectTo("rod", x.Pow(2).Add(y.Pow(2)).Eq(1))

	states, err := flow.CT(context.Background(), m, 10, 1, flow.Options{Gamma: 1, SigmaY: 10, Multipliers: []float64{0.5}})
	if err != nil {
		log.Fatal(err)
	}
	for _, s := range states {
		fmt.Printf("t = %2g  x = %.4f  λ = %.4f\n", s.Time, s.X, s.Multipliers)
	}
	// Output:
	// t =  0  x = [0.0100 1.0000]  λ = [0.5000]
	// t = 10  x = [0.0191 -0.9998]  λ = [-0.4999]
}

// Each step halves the distance to 0, until x meets its bound.
func ExampleDT() {
	m := malm.NewModel()
	x := m.Var("x", malm.Lower(1), malm.Guess(6))
	m.Minimize(x.Pow(2).Div(2))

	states, err := flow.DT(context.Background(), m, 1, 4, flow.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, s := range states {
		fmt.Printf("t = %g  x = %.4g\n", s.Time, s.X[0])
	}
	// Output:
	// t = 0  x = 6
	// t = 1  x = 3
	// t = 2  x = 1.5
	// t = 3  x = 1
	// t = 4  x = 1
}

// The objective is concave, so the flow needs γ > 1. That slows the multiplier of
// DT down, and the dual update makes up for it. The solution is x = λ = 0.
func ExampleDTUpd() {
	m := malm.NewModel()
	x := m.Var("x", malm.Guess(1))
	m.Minimize(x.Pow(2).Div(-2))
	m.SubjectTo("origin", x.Eq(0))
	options := flow.Options{Gamma: 4, Multipliers: []float64{-1}}

	plain, err := flow.DT(context.Background(), m, 0.25, 20, options)
	if err != nil {
		log.Fatal(err)
	}
	updated, err := flow.DTUpd(context.Background(), m, 0.25, 20, options)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("λ at t = 5: DT %.4f, DTUpd %.4f\n", plain[20].Multipliers[0], updated[20].Multipliers[0])
	// Output:
	// λ at t = 5: DT -0.2611, DTUpd 0.0106
}

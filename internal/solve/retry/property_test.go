package retry_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/malm-solver/malm/internal/app/solvetest"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
	"github.com/malm-solver/malm/internal/system/seeded"
)

// network is a function of some inputs in a box, by way of equations that each define a
// variable as abs, min or max of linear forms in what comes before.
type network struct {
	inputs int
	layers []layer
	cost   []float64 // of the inputs and then of the layers' variables
	guess  []float64
}

type layer struct {
	op   string
	a, b []float64 // a constant, then a coefficient for each earlier variable
}

func randomNetwork(random *rand.Rand, inputs, layers int) network {
	numbers := func(n int, density float64) []float64 {
		list := make([]float64, n)
		for i := range list {
			if i == 0 || random.Float64() < density {
				list[i] = 2*random.Float64() - 1
			}
		}
		return list
	}
	net := network{inputs: inputs, cost: numbers(inputs+layers, 1), guess: numbers(inputs, 0.5)}
	for k := range layers {
		known := inputs + k
		density := 2.5 / float64(known)
		net.layers = append(net.layers, layer{[]string{"abs", "min", "max"}[random.IntN(3)], numbers(1+known, density), numbers(1+known, density)})
	}
	return net
}

// text writes the model with every variable and the cost multiplied by unit.
func (net network) text(unit float64) string {
	var text strings.Builder
	form := func(constant float64, coefficients []float64) string {
		terms := fmt.Sprint(constant * unit)
		for j, c := range coefficients {
			if c != 0 {
				terms += fmt.Sprintf(" + %v*x%d", c, j)
			}
		}
		return terms
	}
	curvature := ""
	for j, guess := range net.guess {
		fmt.Fprintf(&text, "var x%d in [%v, %v] guess %v\n", j, -3*unit, 3*unit, guess*unit)
		curvature += fmt.Sprintf(" + x%d^2/%v", j, 10*unit)
	}
	for k, l := range net.layers {
		operands := form(l.a[0], l.a[1:])
		if l.op != "abs" {
			operands += ", " + form(l.b[0], l.b[1:])
		}
		fmt.Fprintf(&text, "var x%d; x%[1]d = %s(%s)\n", net.inputs+k, l.op, operands)
	}
	return text.String() + "minimize " + form(0, net.cost) + curvature
}

// at steps through the equations.
func (net network) at(inputs []float64) (cost float64) {
	x := append([]float64{1}, inputs...)
	for _, l := range net.layers {
		var a, b float64
		for j, v := range x {
			a, b = a+l.a[j]*v, b+l.b[j]*v
		}
		x = append(x, map[string]float64{"abs": math.Abs(a), "min": min(a, b), "max": max(a, b)}[l.op])
	}
	for j, c := range net.cost {
		if cost += c * x[j+1]; j < net.inputs {
			cost += x[j+1] * x[j+1] / 10
		}
	}
	return cost
}

// Every such model has a solution, and about half of the solutions lie on a corner.
func TestNetworksEndAtALocalMinimum(t *testing.T) {
	seeded.Check(t, func(r *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(r, "seed"), 0))
		net := randomNetwork(random, 1+random.IntN(4), 1+random.IntN(12))
		unit := solvetest.Units[random.IntN(len(solvetest.Units))]
		a := solvetest.Text(t, net.text(unit))
		x, nearby := make([]float64, net.inputs), make([]float64, net.inputs)
		for j := range x {
			x[j] = a.X[j] / unit
		}
		cost := net.at(x)
		if a.Status != nlp.Solved || !solvetest.Near(a.Objective/unit, cost, 1+math.Abs(cost)) {
			r.Fatalf("%s\n%s; its inputs give %g", net.text(unit), solve.Message(&a.Solution), cost*unit)
		}
		for range 200 {
			for j := range x {
				nearby[j] = min(max(x[j]+1e-4*random.NormFloat64(), -3), 3)
			}
			if better := net.at(nearby); better < cost-1e-6 {
				r.Fatalf("%s\n%s, but %v gives %g", net.text(unit), solve.Message(&a.Solution), nearby, better*unit)
			}
		}
	})
}

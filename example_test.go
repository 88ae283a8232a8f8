package malm_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"sync"

	"github.com/malm-solver/malm"
)

// Problem 71 of Hock and Schittkowski, "Test Examples for Nonlinear Programming Codes".
func Example() {
	m := malm.NewModel()
	x := m.Vars("x", 4, malm.Bounds(1, 5), malm.Guess(1, 5, 5, 1))
	m.Minimize(x[0].Mul(x[3]).Mul(malm.Sum(x[:3]...)).Add(x[2]))
	m.SubjectTo("product", malm.Prod(x...).Ge(25))
	m.SubjectTo("sphere", malm.Dot(x, x).Eq(40))
	r, err := m.Solve(context.Background(), malm.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: %.4f at %.3f\n", r.Status, r.Objective, r.Values(x))
	// Output: solved: 17.0140 at [1.000 4.743 3.821 1.379]
}

// The point of the unit disc that lies furthest along (3, 4) is (3, 4)/5.
func ExampleModel_Solve() {
	m := malm.NewModel()
	x, y := m.Var("x"), m.Var("y")
	m.Maximize(x.Mul(3).Add(y.Mul(4)))
	m.SubjectTo("disc", x.Pow(2).Add(y.Pow(2)).Le(1))
	r, err := m.Solve(context.Background(), malm.Options{}) // r.Value(x) is 0.6
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: %.4f %.4f\n", r.Status, r.Value(x), r.Value(y))
	// Output: solved: 0.6000 0.8000
}

// A can of one litre with the least surface is as tall as it is wide. The multiplier
// is the metal that one more millilitre would cost.
func ExampleResult_Multiplier() {
	m := malm.NewModel()
	radius := m.Var("radius", malm.Lower(0), malm.Guess(1))
	height := m.Var("height", malm.Lower(0), malm.Guess(1))
	m.Minimize(radius.Mul(radius.Add(height)).Mul(2 * math.Pi))
	volume := m.SubjectTo("volume", radius.Pow(2).Mul(height).Mul(math.Pi).Eq(1000))
	r, err := m.Solve(context.Background(), malm.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("height/radius %.4f, %.4f cm² per ml\n", r.Value(height.Div(radius)), r.Multiplier(volume))
	// Output: height/radius 2.0000, 0.3691 cm² per ml
}

// Soft equations fit a curve by least squares, here under one hard condition.
func ExampleRelation_Soft() {
	m := malm.NewModel()
	a, k := m.Var("a", malm.Guess(1)), m.Var("k", malm.Lower(0))
	for t, y := range []float64{8, 4, 2, 1} {
		m.SubjectTo(fmt.Sprint("fit ", t), a.Mul(malm.Exp(k.Mul(-t))).Eq(y).Soft(0.01))
	}
	m.SubjectTo("dose", a.Le(10))
	r, err := m.Solve(context.Background(), malm.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("a = %.4f, k = %.4f, residual %.4f\n", r.Value(a), r.Value(k), r.Residual)
	// Output: a = 8.0000, k = 0.6931, residual 0.0000
}

// Contradictory constraints give the closest point, and the names of those at odds.
func ExampleConflict() {
	m := malm.NewModel()
	coal, wind := m.Var("coal", malm.Lower(0)), m.Var("wind", malm.Bounds(0, 30))
	m.SubjectTo("demand", coal.Add(wind).Ge(100))
	m.SubjectTo("emissions", coal.Mul(2).Le(90))
	m.SubjectTo("reserve", coal.Ge(10))
	r, err := m.Solve(context.Background(), malm.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v at %.1f, global: %v\n", r.Status, r.X, r.GloballyInconsistent)
	for _, c := range r.Conflicts {
		fmt.Printf("%s by %.1f (bound: %v)\n", c.Name, c.Amount, c.Bound)
	}
	// Output:
	// inconsistent at [50.0 30.0], global: true
	// demand by 20.0 (bound: false)
	// wind by 20.0 (bound: true)
	// emissions by 10.0 (bound: false)
}

// Follow the point of a circle that is nearest to a moving target. Each solve starts
// from the last, and allocates nothing.
func ExampleSolver_Resolve() {
	m := malm.NewModel()
	x, y, target := m.Var("x", malm.Guess(1)), m.Var("y"), m.Param("target", 0)
	m.Minimize(x.Sub(4).Pow(2).Add(y.Sub(target).Pow(2)))
	m.SubjectTo("circle", x.Pow(2).Add(y.Pow(2)).Eq(1))
	s, err := m.Compile(malm.Options{})
	if err != nil {
		log.Fatal(err)
	}
	var r malm.Result
	for _, height := range []float64{3, 4, 7.5} {
		s.SetParam(target, height)
		if err := s.Resolve(context.Background(), &r); err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%v: %.4f %.4f\n", r.Status, r.Value(x), r.Value(y))
	}
	// Output:
	// solved: 0.8000 0.6000
	// solved: 0.7071 0.7071
	// solved: 0.4706 0.8824
}

// Goroutines share a Model, and each compiles a Solver of its own. Here they find the
// two minima of a double well from different guesses.
func ExampleModel_Compile() {
	m := malm.NewModel()
	x := m.Var("x")
	m.Minimize(x.Pow(2).Sub(4).Pow(2))

	found := make([]float64, 2)
	var group sync.WaitGroup
	for i, guess := range []float64{-3, 3} {
		group.Go(func() {
			s, err := m.Compile(malm.Options{Threads: 1})
			if err != nil {
				log.Fatal(err)
			}
			s.SetGuess(x, guess)
			r, err := s.Solve(context.Background())
			if err != nil {
				log.Fatal(err)
			}
			found[i] = r.Value(x)
		})
	}
	group.Wait()
	fmt.Printf("%.4f\n", found)
	// Output: [-2.0000 2.0000]
}

// Watch a solve, and stop it early. A cancelled context stops it in the same way.
func ExampleIteration() {
	m := malm.NewModel()
	x, y := m.Var("x", malm.Guess(-1.2)), m.Var("y", malm.Guess(1))
	m.Minimize(y.Sub(x.Pow(2)).Pow(2).Mul(100).Add(x.Sub(1).Pow(2)))
	r, err := m.Solve(context.Background(), malm.Options{
		OnIteration: func(it malm.Iteration) bool { return it.Objective > 0.1 },
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(r.Status, r.Objective <= 0.1)
	// Output: interrupted true
}

// Plain Go functions, with no derivatives.
func ExampleProblem() {
	p := malm.Problem{
		Guess:           []float64{1, 0},
		Objective:       func(x []float64) float64 { return math.Hypot(x[0]-3, x[1]-4) },
		Constraints:     func(dst, x []float64) { dst[0] = x[0]*x[0] + x[1]*x[1] },
		ConstraintUpper: []float64{1},
	}
	r, err := p.Solve(context.Background(), malm.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: %.4f at %.4f\n", r.Status, r.Objective, r.X)
	// Output: solved: 4.0000 at [0.6000 0.8000]
}

// Sparse first and second derivatives: minimise x₀ + 4x₁ + 2x₂ with x₀x₁ ≥ 1 and x₂ ≥ x₁.
func ExampleProblem_sparse() {
	p := malm.Problem{
		Guess:           []float64{1, 1, 1},
		Lower:           []float64{0, 0, 0},
		Objective:       func(x []float64) float64 { return x[0] + 4*x[1] + 2*x[2] },
		Gradient:        func(dst, _ []float64) { copy(dst, []float64{1, 4, 2}) },
		Constraints:     func(dst, x []float64) { dst[0], dst[1] = x[0]*x[1], x[2]-x[1] },
		ConstraintLower: []float64{1, 0},
		JacobianPattern: [][2]int{{0, 0}, {0, 1}, {1, 1}, {1, 2}},
		Jacobian:        func(dst, x []float64) { dst[0], dst[1], dst[2], dst[3] = x[1], x[0], -1, 1 },
		HessianPattern:  [][2]int{{1, 0}},
		Hessian:         func(dst, _ []float64, _ float64, weights []float64) { dst[0] = weights[0] },
	}
	r, err := p.Solve(context.Background(), malm.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: %.4f\n", r.Status, r.X)
	// Output: solved: [2.4495 0.4082 0.4082]
}

func ExampleProblem_CheckDerivatives() {
	p := malm.Problem{
		Guess:     []float64{2, 3},
		VarNames:  []string{"mass", "speed"},
		Objective: func(x []float64) float64 { return x[0] * x[1] * x[1] / 2 },
		Gradient:  func(dst, x []float64) { dst[0], dst[1] = x[1]*x[1]/2, x[0]*x[1]/2 },
	}
	fmt.Println(p.CheckDerivatives(nil))
	// Output:
	// malm: wrong derivatives:
	// 	Gradient: the derivative of the objective by speed is given as 3, but finite differences give 6
}

// State a model as text, give it its params, and read its results by name.
func ExampleParse() {
	const text = `
		param sites, reach = 10
		var p[1..2]
		minimize sum(i in 1..rows(sites), norm(p - sites[i]))
		range: norm(p) <= reach`
	m, err := malm.Parse(text, malm.Params{"sites": [][]float64{{0, 1}, {4, 1}, {1, 0}, {1, 5}}})
	if err != nil {
		log.Fatal(err)
	}
	p, err := m.LookupArray("p")
	if err != nil {
		log.Fatal(err)
	}
	r, err := m.Solve(context.Background(), malm.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: %.3f at %.3f\n", r.Status, r.Objective, r.Values(p))
	// Output: solved: 9.000 at [1.000 1.000]
}

func ExampleExpr_String() {
	m := malm.NewModel()
	x, mass := m.Vars("x", 2), m.Param("mass", 3)
	fmt.Println(malm.Norm(x).Sub(1).Div(mass))
	fmt.Println(malm.QuadForm([][]float64{{0, 2}, {0, 0}}, x).Le(4).Soft(0.1))
	// Output:
	// (sqrt(x[0]^2 + x[1]^2) - 1)/mass
	// 2*(x[0]*x[1]) <= 4 omega 0.1
}

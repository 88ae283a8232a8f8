package ldl

import (
	"math"
	"math/rand/v2"
	"runtime"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/malm-solver/malm/internal/linalg/sparse"
)

// matrix is a Newton matrix [H Jᵀ; J -C] whose last rows are constraints.
type matrix struct {
	sparse.Pattern
	values      []float64
	constraints int
}

// newMatrix fills a pattern with random values. It calls row to learn the columns
// left of each diagonal entry. H is diagonally dominant and C diagonal and positive,
// so the matrix is quasi-definite.
func newMatrix(r *rand.Rand, variables, constraints int, row func(i int, add func(j int))) *matrix {
	n := variables + constraints
	a := &matrix{Pattern: sparse.Pattern{Start: []int32{0}}, constraints: constraints}
	weight := make([]float64, n)
	for i := range n {
		row(i, func(j int) {
			a.Index, a.values = append(a.Index, int32(j)), append(a.values, 2*r.Float64()-1)
			if i < variables {
				weight[i]++
				weight[j]++
			}
		})
		a.Index, a.values = append(a.Index, int32(i)), append(a.values, 0)
		a.Start = append(a.Start, int32(len(a.Index)))
	}
	for i, w := range weight {
		*a.diagonal(i) = math.Copysign(w+0.5+r.Float64(), float64(variables-i)-0.5)
	}
	return a
}

func (a *matrix) diagonal(i int) *float64 { return &a.values[a.Start[i+1]-1] }

func randomMatrix(r *rand.Rand, variables, constraints int, density float64) *matrix {
	return newMatrix(r, variables, constraints, func(i int, add func(int)) {
		for _, j := range r.Perm(min(i, variables)) {
			if r.Float64() < density {
				add(j)
			}
		}
	})
}

// gridMatrix has a variable and a constraint at each point of a box, and a constraint
// depends on the variables at its point and next to it, as in the Bratu problems.
func gridMatrix(r *rand.Rand, nx, ny, nz int) *matrix {
	points := nx * ny * nz
	return newMatrix(r, points, points, func(i int, add func(int)) {
		if i -= points; i < 0 {
			return
		}
		add(i)
		step := 1
		for _, size := range []int{nx, ny, nz} {
			if i/step%size > 0 {
				add(i - step)
			}
			if i/step%size < size-1 {
				add(i + step)
			}
			step *= size
		}
	})
}

// chainMatrix is a discretised control problem with the given number of states and
// one control. Each of some parameters enters every constraint.
func chainMatrix(r *rand.Rand, steps, states, parameters int) *matrix {
	variables := parameters + (steps+1)*(states+1)
	return newMatrix(r, variables, steps*states, func(i int, add func(int)) {
		if i -= variables; i < 0 {
			return
		}
		first := parameters + i/states*(states+1)
		for j := range parameters {
			add(j)
		}
		for j := range states + 1 {
			add(first + j)
		}
		add(first + states + 1 + i%states)
	})
}

// networkMatrix is a power grid that is nearly a tree. A bus has two variables and a balance, and
// a line has a flow and an equation that ties it to the buses at its ends.
func networkMatrix(r *rand.Rand, buses int) *matrix {
	var lines [][2]int
	at := make([][]int, buses)
	for bus := 1; bus < buses; bus++ {
		for range 1 + bus%2 {
			other := max(0, bus-1-r.IntN(1+r.IntN(200)))
			at[bus], at[other], lines = append(at[bus], len(lines)), append(at[other], len(lines)), append(lines, [2]int{bus, other})
		}
	}
	variables := 2*buses + len(lines)
	return newMatrix(r, variables, buses+len(lines), func(i int, add func(int)) {
		switch i -= variables; {
		case i >= buses:
			for _, bus := range lines[i-buses] {
				add(2 * bus)
				add(2*bus + 1)
			}
			add(2*buses + i - buses)
		case i >= 0:
			add(2 * i)
			for _, line := range at[i] {
				add(2*buses + line)
			}
		}
	})
}

// combMatrix is a dense block with three long bands on it. They have short columns, in trees too tall for one bush.
func combMatrix(r *rand.Rand, block, band int) *matrix {
	return newMatrix(r, 3*band+block, 0, func(i int, add func(int)) {
		first := max(i-4, i/band*band)
		if i >= 3*band {
			first = 3 * band
			add(band - 1 + i%3*band)
		}
		for j := first; j < i; j++ {
			add(j)
		}
	})
}

func (a *matrix) dense() *mat.SymDense {
	d := mat.NewSymDense(a.Rows(), nil)
	for i := range a.Rows() {
		for k := a.Start[i]; k < a.Start[i+1]; k++ {
			d.SetSym(i, int(a.Index[k]), a.values[k])
		}
	}
	return d
}

func (a *matrix) times(x []float64) []float64 {
	y := make([]float64, len(x))
	a.AddMulSym(y, a.values, x)
	return y
}

func (a *matrix) analyse(tb testing.TB, threads int) *Symbolic {
	tb.Helper()
	s, err := Analyse(a.Pattern, Options{Threads: threads, Constraints: a.constraints})
	if err != nil {
		tb.Fatal(err)
	}
	return s
}

func randomVector(r *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = r.NormFloat64()
	}
	return x
}

func newRand() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

// shapes runs test on matrices that between them take every path through the package,
// with room for more threads than the machine may have.
func shapes(t *testing.T, test func(t *testing.T, a *matrix)) {
	t.Helper()
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(5))
	for _, shape := range []struct {
		name string
		a    *matrix
	}{
		{"tiny", chainMatrix(newRand(), 3, 1, 0)},
		{"thin chain", chainMatrix(newRand(), 30000, 1, 0)},
		{"chain with parameters", chainMatrix(newRand(), 10000, 2, 2)},
		{"wide chain", chainMatrix(newRand(), 200, 24, 1)},
		{"network", networkMatrix(newRand(), 2000)},
		{"comb", combMatrix(newRand(), 80, 3000)},
		{"plane", gridMatrix(newRand(), 50, 40, 1)},
		{"box", gridMatrix(newRand(), 17, 16, 15)},
		{"random", randomMatrix(newRand(), 700, 300, 0.01)},
	} {
		t.Run(shape.name, func(t *testing.T) { test(t, shape.a) })
	}
}

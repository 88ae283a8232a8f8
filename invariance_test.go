package malm_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/malm-solver/malm"
	"github.com/malm-solver/malm/internal/system/seeded"
)

// convexRow is a·x + bend·‖x‖² ≤ b, or with bend = 0, perhaps a·x = b.
type convexRow struct {
	a       []float64
	bend, b float64
	equal   bool
	scale   float64 // of both sides; a negative one reverses an inequality
}

// convexProblem minimises Σ (cosh xⱼ + slopeⱼ·xⱼ), which is strictly convex.
type convexProblem struct {
	slope, lower []float64
	rows         []convexRow
	order        []int // in which the variables are declared
}

// randomConvex returns a problem and its solution. It picks the solution, the active set
// and the multipliers first, and then the slope that makes them optimal.
func randomConvex(random *rand.Rand, n, m int) (p convexProblem, solution []float64) {
	normal := func() []float64 {
		v := make([]float64, n)
		for j := range v {
			v[j] = random.NormFloat64()
		}
		return v
	}
	solution, p.slope, p.lower = normal(), make([]float64, n), slices.Repeat([]float64{math.Inf(-1)}, n)
	for j, x := range solution {
		p.order, p.slope[j] = append(p.order, j), -math.Sinh(x)
		switch random.IntN(5) {
		case 0:
			p.lower[j], p.slope[j] = x, p.slope[j]+0.5+random.Float64()
		case 1:
			p.lower[j] = x - 0.5 - random.Float64()
		}
	}
	for range m {
		row := convexRow{a: normal(), equal: random.IntN(3) == 0, scale: 1}
		if !row.equal && random.IntN(2) == 0 {
			row.bend = random.Float64()
		}
		row.b = floats.Dot(row.a, solution) + row.bend*floats.Dot(solution, solution)
		if weight := 0.5 + random.Float64(); row.equal || random.IntN(2) == 0 {
			floats.AddScaled(p.slope, -weight, row.a)
			floats.AddScaled(p.slope, -2*weight*row.bend, solution)
		} else {
			row.b += weight
		}
		p.rows = append(p.rows, row)
	}
	return p, solution
}

func (p *convexProblem) model() (*malm.Model, []malm.Expr) {
	m := malm.NewModel()
	x := make([]malm.Expr, len(p.slope))
	var curved malm.Expr
	for _, j := range p.order {
		x[j] = m.Var("", malm.Lower(p.lower[j]))
		curved = curved.Add(malm.Cosh(x[j]))
	}
	m.Minimize(curved.Add(malm.Dot(p.slope, x)))
	for _, row := range p.rows {
		body := malm.Dot(row.a, x)
		if row.bend != 0 {
			body = body.Add(malm.Dot(x, x).Mul(row.bend))
		}
		switch body, b := body.Mul(row.scale), row.b*row.scale; {
		case row.equal:
			m.SubjectTo("", body.Eq(b))
		case row.scale > 0:
			m.SubjectTo("", body.Le(b))
		default:
			m.SubjectTo("", body.Ge(b))
		}
	}
	return m, x
}

func (p *convexProblem) solve(t *rapid.T) []float64 {
	m, x := p.model()
	r, err := m.Solve(t.Context(), malm.Options{})
	if err != nil || !r.Status.OK() {
		t.Fatal(err, r.Message())
	}
	return r.Values(x)
}

func (p *convexProblem) duplicateRows(random *rand.Rand) {
	for range 1 + random.IntN(2*len(p.rows)) {
		p.rows = append(p.rows, p.rows[random.IntN(len(p.rows))])
	}
}

func (p *convexProblem) combineEqualities(random *rand.Rand) {
	original := p.rows
	for range 1 + random.IntN(2*len(p.slope)) {
		sum := convexRow{a: make([]float64, len(p.slope)), equal: true, scale: 1}
		for _, row := range original {
			if weight := random.NormFloat64(); row.equal {
				floats.AddScaled(sum.a, weight, row.a)
				sum.b += weight * row.b
			}
		}
		p.rows = append(p.rows, sum)
	}
}

func (p *convexProblem) permute(random *rand.Rand) {
	random.Shuffle(len(p.rows), func(a, b int) { p.rows[a], p.rows[b] = p.rows[b], p.rows[a] })
	p.order = random.Perm(len(p.order))
}

func (p *convexProblem) scaleRows(random *rand.Rand) {
	for i := range p.rows {
		p.rows[i].scale = math.Copysign(math.Pow(10, 6*random.Float64()-3), random.NormFloat64())
	}
}

func TestRewritingRowsLeavesTheSolution(t *testing.T) {
	rewrites := []func(*convexProblem, *rand.Rand){
		(*convexProblem).duplicateRows, (*convexProblem).combineEqualities, (*convexProblem).permute, (*convexProblem).scaleRows,
	}
	seeded.Check(t, func(t *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		p, want := randomConvex(random, rapid.IntRange(1, 8).Draw(t, "variables"), rapid.IntRange(1, 8).Draw(t, "rows"))
		near(t, "x", p.solve(t), want, 1e-5)
		for _, k := range rapid.SliceOfN(rapid.IntRange(0, len(rewrites)-1), 1, 4).Draw(t, "rewrites") {
			rewrites[k](&p, random)
			near(t, "x after rewriting", p.solve(t), want, 1e-5)
		}
	})
}

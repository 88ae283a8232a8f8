package control_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/nlp"
)

// dice draws the numbers of one seeded case.
type dice struct{ *rand.Rand }

func (d dice) between(low, high float64) float64 { return low + (high-low)*d.Float64() }

// magnitude returns a number whose decimal exponent is between the two.
func (d dice) magnitude(low, high float64) float64 { return math.Pow(10, d.between(low, high)) }

// forSeeds runs a property on so many seeds, and with MALM_SLOW_TESTS=1 on ten times as many.
func forSeeds(t *testing.T, seeds int, property func(t *testing.T, d dice)) {
	t.Helper()
	if os.Getenv("MALM_SLOW_TESTS") == "1" {
		seeds *= 10
	}
	for seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			property(t, dice{rand.New(rand.NewPCG(uint64(seed), 1))})
		})
	}
}

// randomSystem returns a matrix whose modes are slow, stiff or oscillatory, in a random basis.
func randomSystem(d dice, n int) *mat.Dense {
	modes, basis := mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)
	for i := 0; i < n; i++ {
		switch kind := d.IntN(3); {
		case kind == 0 && i+1 < n:
			decay, pace := d.between(-2, 1), d.magnitude(0, 2.3)
			modes.Set(i, i, decay)
			modes.Set(i, i+1, pace)
			modes.Set(i+1, i, -pace)
			modes.Set(i+1, i+1, decay)
			i++
		case kind == 1:
			modes.Set(i, i, -d.magnitude(2, 6))
		default:
			modes.Set(i, i, d.between(-10, 10))
		}
	}
	basis.Apply(func(i, j int, _ float64) float64 {
		if i == j {
			return 1
		}
		return d.between(-1, 1) / float64(n)
	}, basis)
	var inverse, a mat.Dense
	if err := inverse.Inverse(basis); err != nil {
		panic(err) // it is diagonally dominant
	}
	a.Product(basis, modes, &inverse)
	return &a
}

func TestLinearSystemsFollowTheMatrixExponential(t *testing.T) {
	forSeeds(t, 20, func(t *testing.T, d dice) {
		n := 2 + d.IntN(4)
		a, start := randomSystem(d, n), mat.NewVecDense(n, nil)
		var text strings.Builder
		fmt.Fprintf(&text, "time t in [0, 1]; state x[1..%d]\n", n)
		for i := range n {
			start.SetVec(i, d.between(-1, 1))
			fmt.Fprintf(&text, "x[%d](0) = %v; x[%[1]d]' = 0", i+1, start.AtVec(i))
			for j := range n {
				fmt.Fprintf(&text, " + (%v)*x[%d]", a.At(i, j), j+1)
			}
			text.WriteString("\n")
		}
		known, exact := map[float64]*mat.VecDense{}, make([]func(float64) float64, n)
		for i := range exact {
			exact[i] = func(time float64) float64 {
				if known[time] == nil {
					var scaled, flow mat.Dense
					scaled.Scale(time, a)
					flow.Exp(&scaled)
					known[time] = new(mat.VecDense)
					known[time].MulVec(&flow, start)
				}
				return known[time].AtVec(i)
			}
		}
		checkStates(t, solve(t, parse(t, text.String()), control.Settings{}, nlp.Solved), 1e-6, exact...)
	})
}

// The forcing is chosen so that x = a·sin(bt) + ct solves the equation under the control u = k·cos(t),
// and the bounds, the limit and both ends are those of that trajectory.
func TestModelsRoundAKnownTrajectoryAreNeverInconsistent(t *testing.T) {
	forces := []string{"%v*sin(X)", "%v*X^3", "%v*(X^2 - 1)*V", "-%v*X", "%v*X*(X^2 - 1)", "10*%v*V"}
	forSeeds(t, 12, func(t *testing.T, d dice) {
		force := fmt.Sprintf(forces[d.IntN(len(forces))], d.magnitude(-0.5, 0.8))
		of := func(x, v string) string { return strings.NewReplacer("X", x, "V", v).Replace(force) }
		text := fmt.Sprintf(`param a = %v, b = %v, c = %v, k = %v, T = %v
			time t in [0, T]; state x, v; control u in [-1.2*k, 1.2*k]
			let y = a*sin(b*t) + c*t, w = a*b*cos(b*t) + c
			x' = v; v' + %s = u - k*cos(t) - a*b^2*sin(b*t) + %s
			x <= y + 0.5
			x(0) = 0; v(0) = a*b + c; x(T) = a*sin(b*T) + c*T; v(T) = a*b*cos(b*T) + c
			minimize integral(u^2)`,
			d.between(0.2, 2.5), d.between(0.5, 3), d.between(-0.4, 0.4), d.magnitude(-1, 0.5), d.between(1, 8), of("x", "v"), of("y", "w"))
		s, err := control.Solve(t.Context(), parse(t, text), control.Settings{})
		if err != nil {
			t.Fatal(err)
		}
		if s.Status == nlp.Inconsistent || s.Status == nlp.Unbounded {
			t.Errorf("got %q for\n%s", s.Message, text)
		}
	})
}

// Each model is written in units m, s and kg, whose sizes are drawn. Its optimum is in the same units.
func TestUnitsChangeNoAnswer(t *testing.T) {
	const push = "state x, v; x' = v; 3*kg*v' = F; x(0) = 0; v(0) = 0; x(T) = 2*m; v(T) = 0\n"
	for name, c := range map[string]struct {
		text string
		want func(m, s, kg float64) float64
	}{
		"least effort": {
			"param T = s; time t in [0, T]; control F\n" + push + "minimize integral(F^2)",
			func(m, s, kg float64) float64 { return 432 * kg * kg * m * m / (s * s * s) },
		},
		"least time": {
			"var T; time t in [0, T]; control F in [-6*kg*m/s^2, 6*kg*m/s^2]\n" + push + "minimize T",
			func(_, s, _ float64) float64 { return 2 * s },
		},
		"an unstable regulator": {
			"time t in [0, 30*s]; state x; control F; kg*x' = kg*x/s + F*s; x(0) = m; minimize integral((x/m)^2 + (F*s^2/(kg*m))^2)",
			func(_, s, _ float64) float64 { return (1 + math.Sqrt2) * s },
		},
		"a state limit": {
			"time t in [0, s]; state x, v; control a; x' = v; v' = a; x <= m/9; x(0) = 0; v(0) = m/s; x(s) = 0; v(s) = -m/s; minimize integral(a^2)/2",
			func(m, s, _ float64) float64 { return 4 * m * m / (s * s * s) },
		},
		"a fit": { // to data that the rate 2/s meets, but for the first, which is off by a tenth
			"var k >= 0; time t in [0, s]; state x; x' = -k*x; x(0) = m; minimize (x(0) - 1.1*m)^2 + sum(i in 1..4, (x(i*s/4) - m*exp(-i/2))^2)",
			func(m, _, _ float64) float64 { return 0.01 * m * m },
		},
		"a simulation": {
			"time t in [0, 30*s]; state x; x' = x*(1 - x/kg)/s; x(0) = 1e-9*kg; minimize x(30*s)",
			func(_, _, kg float64) float64 { return kg / (1 + (1e9-1)*math.Exp(-30)) },
		},
	} {
		t.Run(name, func(t *testing.T) {
			forSeeds(t, 6, func(t *testing.T, d dice) {
				m, s, kg := d.magnitude(-6, 6), d.magnitude(-5, 5), d.magnitude(-6, 6)
				units := fmt.Sprintf("param m = %v, s = %v, kg = %v\n", m, s, kg)
				got, want := solve(t, parse(t, units+c.text), control.Settings{}, nlp.Solved), c.want(m, s, kg)
				if wrong := math.Abs(got.Cost - want); !(wrong <= got.CostError && got.CostError <= 1e-6*want) {
					t.Errorf("%sgot %q, want %.10g", units, got.Message, want)
				}
			})
		})
	}
}

package trajectory

import (
	"math"
	"slices"
	"sort"

	"github.com/malm-solver/malm/internal/control/mesh"
	"github.com/malm-solver/malm/internal/control/poly"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/linalg/vec"
)

const (
	// A mesh carries a function if polynomials on it come this near, relative to the function's range.
	carriedGuess   = 0.03
	carriedForcing = 0.01
	// The shortest elements worth spending on a guess, which may jump, and on the forcing.
	shortestForGuess   = 1.0 / 200
	shortestForForcing = 1e-8
	guessProbes        = 500
	// carryWork bounds the operations spent on probing all functions together.
	carryWork = 20_000_000
	// mostCarrying is the number of elements from which no more are added.
	mostCarrying = 20_000
)

// Carrying refines a mesh until polynomials on it follow the guess, and every function of time
// in the problem. A solve that does not see those at first may never come back to them.
func Carrying(pl *problem.Plan, nodes []float64, sc *Scheme, saved *Samples) []float64 {
	statics := guessedStatics(pl, saved)
	timeAt := clock(pl, statics)
	c := carrier{sc: sc, nodes: nodes}
	carry := func(f func(time float64) float64, probes []float64, tolerance, shortest float64) {
		c.carry(func(position float64) float64 { return f(timeAt(position)) }, probes, tolerance, shortest)
	}
	probes := mesh.AppendPieces([]float64{0}, 1, guessProbes)
	for v, f := range guessFunctions(pl, statics, saved) {
		if variable := pl.Variables[v]; saved.has(variable.Name) || pl.Guesses[v] != nil && len(pl.Guesses[v].Weights)+len(pl.Guesses[v].Lookups) > 0 {
			carry(func(time float64) float64 { return vec.Clamp(f(time), variable.Lower, variable.Upper) }, probes, carriedGuess, shortestForGuess)
		}
	}
	forcing, symbols := pl.Forcing(), pl.WithStatics(statics)
	if len(forcing) == 0 {
		return c.nodes
	}
	probes = pl.Landmarks()
	for _, f := range forcing {
		if carryWork/len(forcing) < len(f.Nodes)*len(probes) {
			probes = nil // the points of the elements must do
		}
		// Under a free horizon a jump will not stay where it is.
		shortest := shortestForForcing
		if pl.Free {
			shortest = shortestForGuess
		}
		carry(func(time float64) float64 {
			symbols[pl.TimeSymbol] = time
			return f.Eval(symbols, pl.Params)
		}, probes, carriedForcing, shortest)
	}
	return c.nodes
}

// carrier refines a mesh for one function after another.
type carrier struct {
	sc    *Scheme
	nodes []float64
}

// carry halves elements until a polynomial on each comes near f, at its own points and at the probes.
func (c *carrier) carry(f func(position float64) float64, probes []float64, tolerance, shortest float64) {
	s, degree := &c.sc.Checks, c.sc.Degree
	probed, values, coefs := make([]float64, len(probes)), make([]float64, len(s.Points)), make([]float64, degree+1)
	low, high := math.Inf(1), math.Inf(-1)
	at := func(position float64) float64 {
		value := f(position)
		if vec.IsFinite(value) {
			low, high = min(low, value), max(high, value)
		}
		return value
	}
	for i, position := range probes {
		probed[i] = at(position)
	}
	misses := func(from, to float64) bool {
		for q, point := range s.Points {
			values[q] = at(from + point*(to-from))
		}
		s.Fit[degree].Apply(coefs, values)
		worst := 0.0
		for q, value := range values {
			worst = max(worst, math.Abs(value-poly.Dot(s.Values[degree][q], coefs)))
		}
		for i := sort.SearchFloat64s(probes, from+2*mesh.SameTime); i < len(probes) && probes[i] < to-2*mesh.SameTime; i++ {
			worst = max(worst, math.Abs(probed[i]-poly.Eval(coefs, (probes[i]-from)/(to-from))))
		}
		const rounding = 1e-9
		return worst > tolerance*(high-low)+rounding*math.Abs(high)
	}
	for open := slices.Repeat([]bool{true}, len(c.nodes)-1); slices.Contains(open, true) && len(c.nodes) < mostCarrying; {
		finer, halves := []float64{0}, []bool(nil)
		for e, end := range c.nodes[1:] {
			if open[e] && end-c.nodes[e] > 2*shortest && misses(c.nodes[e], end) {
				finer, halves = mesh.AppendPieces(finer, end, 2), append(halves, true, true)
			} else {
				finer, halves = append(finer, end), append(halves, false)
			}
		}
		c.nodes, open = finer, halves
	}
}

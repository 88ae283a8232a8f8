package simulate

import (
	"math"

	"github.com/malm-solver/malm/internal/control/poly"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/control/structure"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/linalg/sparse"
)

const (
	stepPatience = 12
	// newtonShare is the share of a step's tolerance that Newton's method may leave.
	newtonShare = 1e-3
	// A variable that has decayed below decayedShare times the tolerance times its reach no
	// longer tightens its own allowance.
	decayedShare = 10
)

// element is the collocation system of one step. Unknown j·stages + q is the increment at
// stage q of the variable of pair j, and the equations are numbered likewise.
type element struct {
	*model
	*tableau
	*newton
	pairs  []structure.Pair
	pairOf []int // of each variable; None if it follows its guess

	stray     []float64 // of each pair: what pivoting may carry into it from the others, if it starts at 0
	tolerance float64
	reach     []float64 // of each variable: the largest magnitude seen, in any step that was tried

	// The step at hand.
	times    []float64 // of the points
	length   float64
	origin   []float64 // each variable at the start
	x        []float64
	held     [][]float64 // the increments of each variable that follows its guess
	unstable []bool      // of each pair: its own equation amplifies it manyfold within the step
}

func newElement(m *model, pairs []structure.Pair, degree int) *element {
	variables := len(m.plan.Variables)
	el := &element{
		model: m, tableau: newTableau(degree), pairs: pairs, pairOf: make([]int, variables),
		reach: make([]float64, variables), origin: make([]float64, variables), held: make([][]float64, variables),
		x: make([]float64, len(pairs)*degree), unstable: make([]bool, len(pairs)), stray: make([]float64, len(pairs)),
	}
	el.times = make([]float64, len(el.points))
	for v := range el.pairOf {
		el.pairOf[v], el.held[v] = structure.None, make([]float64, degree)
	}
	for j := range pairs {
		el.pairOf[el.variable(j)] = j
	}
	pattern := sparse.Pattern{Start: []int32{0}}
	for j := range pairs {
		for q := range degree {
			el.entries(j, q, func(column int, _ float64) { pattern.Index = append(pattern.Index, int32(column)) })
			pattern.Start = append(pattern.Start, int32(len(pattern.Index)))
		}
	}
	el.newton = newNewton(pattern)
	return el
}

// allowStrays sets the strays, from the origin.
func (el *element) allowStrays(sizes *trajectory.Sizes) {
	for j := range el.pairs {
		if v := el.variable(j); el.origin[v] == 0 {
			el.stray[j] = epsilon * sizes.Variables[v]
		}
	}
}

// variable returns the variable of pair j.
func (el *element) variable(j int) int { return el.plan.Symbols[el.pairs[j].Symbol].Index }

// increments returns those of a variable, given the unknowns.
func (el *element) increments(v int, x []float64) []float64 {
	if j := el.pairOf[v]; j != structure.None {
		return x[j*el.stages : (j+1)*el.stages]
	}
	return el.held[v]
}

// entries visits the Jacobian of pair j at stage q, which has just been linearised.
func (el *element) entries(j, q int, visit func(column int, value float64)) {
	pl, r := el.plan, el.pairs[j].Row
	for _, k := range r.Symbols {
		s := pl.Symbols[k]
		if s.Kind != problem.RateSymbol && s.Kind != problem.VariableSymbol || el.pairOf[s.Index] == structure.None {
			continue
		}
		first := el.pairOf[s.Index] * el.stages
		if s.Kind == problem.VariableSymbol {
			if !pl.Variables[s.Index].State || !r.Has(pl.RateSymbols[s.Index]) {
				visit(first+q, el.gradient[k])
			}
			continue
		}
		for n, weight := range el.slope[q] {
			value := el.gradient[k] * weight / el.length
			if own := el.gradient[pl.ValueSymbols[s.Index]]; n == q && r.Has(pl.ValueSymbols[s.Index]) && math.Abs(own) <= math.MaxFloat64 {
				value += own
			}
			visit(first+n, value)
		}
	}
}

// load sets the symbols that vary to their values at point p.
func (el *element) load(p int, x []float64) {
	pl := el.plan
	el.symbols[pl.TimeSymbol] = el.times[p]
	for v := range pl.Variables {
		z, k := el.increments(v, x), pl.ValueSymbols[v]
		switch {
		case p < el.stages:
			el.symbols[k] = el.origin[v] + z[p]
		case pl.Variables[v].State:
			el.symbols[k] = el.origin[v] + poly.Dot(el.state[p], z)
		default:
			el.symbols[k] = el.origin[v] + poly.Dot(el.control[p], z)
		}
		if pl.Variables[v].State {
			el.symbols[pl.RateSymbols[v]] = poly.Dot(el.slope[p], z) / el.length
		}
	}
}

func (el *element) residuals(dst, x []float64) { el.residualsFrom(0, dst, x) }

// residualsFrom stores the residuals at as many points as there are stages, from the first.
func (el *element) residualsFrom(first int, dst, x []float64) {
	for q := range el.stages {
		el.load(first+q, x)
		for j, p := range el.pairs {
			dst[j*el.stages+q] = el.residual(p.Row)
		}
	}
}

func (el *element) linearise(dst, jacobian, rounding, x []float64) {
	clear(el.unstable)
	for q := range el.stages {
		el.load(q, x)
		for j, p := range el.pairs {
			i := j*el.stages + q
			dst[i], rounding[i] = el.linearised(p.Row)
			k := el.pattern.Start[i]
			el.entries(j, q, func(_ int, value float64) { jacobian[k], k = value, k+1 })
			if v := el.variable(j); el.plan.Variables[v].State && p.Has(p.Symbol) && p.Has(el.plan.RateSymbols[v]) {
				el.unstable[j] = el.unstable[j] || -el.length*el.gradient[p.Symbol]/el.gradient[el.plan.RateSymbols[v]] > 1
			}
		}
	}
}

func (el *element) allowances(dst, x []float64) {
	for j := range el.pairs {
		allowed := newtonShare*el.allowance(j, x) + el.stray[j]
		for q := range el.stages {
			dst[j*el.stages+q] = allowed
		}
	}
}

// magnitude returns the largest of a variable at the start and the stages.
func (el *element) magnitude(v int, x []float64) float64 {
	largest := math.Abs(el.origin[v])
	for _, z := range el.increments(v, x) {
		largest = max(largest, math.Abs(el.origin[v]+z))
	}
	return largest
}

// allowance returns the error that the step may leave in the variable of pair j. It is relative
// to the variable's present size, so that one which grows from a trace is followed from there.
func (el *element) allowance(j int, x []float64) float64 {
	v := el.variable(j)
	size := el.magnitude(v, x)
	if !el.unstable[j] || el.origin[v] == 0 {
		size = max(size, decayedShare*el.tolerance*el.reach[v])
	}
	return el.tolerance * size
}

// estimate returns the largest error of the solved step, over what is allowed.
//
// The polynomials miss the equations between the stages. The change that those defects would
// cause in the stages estimates the error: it integrates them where the equations are not
// stiff, and damps them where they are. The defect at the start is tried apart, since it alone
// shows a switch before the first stage.
func (el *element) estimate(weights []float64) float64 {
	change := el.next
	el.residualsFrom(el.stages, change, el.x)
	worst := el.worst(change, weights)
	el.load(2*el.stages, el.x)
	for j, p := range el.pairs {
		defect := 0.0
		if el.plan.Reads(p.Formula, problem.RateSymbol) {
			defect = el.points[0] * el.residual(p.Row)
		}
		for q := range el.stages {
			change[j*el.stages+q] = defect
		}
	}
	return max(worst, el.worst(change, weights))
}

// worst returns the largest change that defects cause, over what is allowed, with a weight for each pair.
func (el *element) worst(defects, weights []float64) (largest float64) {
	el.divide(defects)
	for j := range el.pairs {
		allowed := el.allowance(j, el.x) + el.noiseOf(j) + tiny
		for _, change := range defects[j*el.stages : (j+1)*el.stages] {
			largest = max(largest, weights[j]*math.Abs(change)/allowed)
		}
	}
	return largest
}

// noiseOf returns what rounding may have done to the variable of pair j in this step.
func (el *element) noiseOf(j int) (largest float64) {
	largest = el.stray[j]
	for _, noise := range el.noise[j*el.stages : (j+1)*el.stages] {
		largest = max(largest, noise)
	}
	return largest
}

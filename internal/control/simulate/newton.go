package simulate

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/lu"
	"github.com/malm-solver/malm/internal/linalg/sparse"
	"github.com/malm-solver/malm/internal/linalg/vec"
)

const (
	epsilon = 0x1p-52
	// noiseMargin is how many times its estimated rounding error a change must be, to count.
	noiseMargin = 30
	// tiny stands for zero where it would be divided by. Below it numbers lose their digits.
	tiny = 1e-290
	// contraction is the least gain of a step for which the old factors are kept.
	contraction = 0.05
	// A step is halved if the one after it would be longer, and not small beside the units.
	smallStep   = 1e-2
	maxHalvings = 12
)

// equations is a square system.
type equations interface {
	// residuals stores the value of each equation at x.
	residuals(dst, x []float64)
	// linearise also stores the Jacobian, and each value's rounding error over epsilon.
	linearise(dst, jacobian, rounding, x []float64)
	// allowances stores the error that each unknown may have at x.
	allowances(dst, x []float64)
}

// newton solves systems of one pattern, and keeps the last factors.
type newton struct {
	pattern sparse.Pattern
	factors *lu.LU
	units   []float64 // of each unknown; set by the caller
	noise   []float64 // what rounding may do to each unknown

	jacobian, rounding, allowed, step, next, trial []float64
}

func newNewton(p sparse.Pattern) *newton {
	room := func() []float64 { return make([]float64, p.Rows()) }
	return &newton{
		pattern: p, factors: lu.New(p), jacobian: make([]float64, len(p.Index)),
		units: room(), noise: room(), rounding: room(), allowed: room(), step: room(), next: room(), trial: room(),
	}
}

// solve moves x to a root within so many steps, or reports false.
func (n *newton) solve(eq equations, x []float64, patience int) bool {
	stale, last := true, math.Inf(1)
	for range patience {
		if stale && !n.refresh(eq, x) {
			return false
		}
		if stale {
			last = n.excess(eq, n.step, x)
		}
		if last <= 1 {
			floats.Sub(x, n.step)
			return true
		}
		full, ok := n.advance(eq, x)
		if !ok {
			return false
		}
		now := n.excess(eq, n.step, x)
		stale, last = !full || now > max(1, contraction*last), now
	}
	return false
}

// refresh factors the Jacobian at x, and finds the step and the noise.
func (n *newton) refresh(eq equations, x []float64) bool {
	eq.linearise(n.step, n.jacobian, n.rounding, x)
	for k, j := range n.pattern.Index {
		if n.jacobian[k] *= n.units[j]; !vec.IsFinite(n.jacobian[k]) {
			n.jacobian[k] = 0 // as of a root at 0
		}
	}
	if !vec.AllFinite(n.step) || !n.factors.Factor(n.jacobian) {
		return false
	}
	n.divide(n.step)
	// Errors of one sign add up in an integral, and alternating ones in a derivative.
	clear(n.noise)
	for _, turn := range [...]float64{1, -1} {
		factor := noiseMargin * epsilon
		for i, r := range n.rounding {
			n.next[i], factor = factor*r, factor*turn
		}
		n.divide(n.next)
		for j, v := range n.next {
			n.noise[j] = max(n.noise[j], math.Abs(v))
		}
	}
	return vec.AllFinite(n.step) && vec.AllFinite(n.noise)
}

// divide replaces residuals by the change in the unknowns that would cause them.
func (n *newton) divide(residuals []float64) {
	n.factors.Solve(residuals, residuals)
	floats.Mul(residuals, n.units)
}

// advance takes the step, or a part of it, and finds the next with the same factors.
// The test is Deuflhard's, which no scaling of the equations affects.
func (n *newton) advance(eq equations, x []float64) (full, ok bool) {
	length, size := 1.0, n.norm(n.step)
	for range maxHalvings {
		floats.AddScaledTo(n.trial, x, -length, n.step)
		eq.residuals(n.next, n.trial)
		n.divide(n.next)
		if n.norm(n.next) <= max(size, smallStep) {
			copy(x, n.trial)
			n.step, n.next = n.next, n.step
			return length == 1, true
		}
		length /= 2
	}
	return false, false
}

// norm returns the largest entry of a step, in its units. It is NaN if any is.
func (n *newton) norm(step []float64) (largest float64) {
	for j, v := range step {
		largest = max(largest, math.Abs(v)/n.units[j])
	}
	return largest
}

// excess returns the largest entry of a step from x, over what it is allowed.
func (n *newton) excess(eq equations, step, x []float64) (largest float64) {
	eq.allowances(n.allowed, x)
	for j, v := range step {
		largest = max(largest, math.Abs(v)/(n.allowed[j]+n.noise[j]+tiny))
	}
	return largest
}

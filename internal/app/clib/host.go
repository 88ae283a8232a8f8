package clib

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/input/infinite"
	"github.com/malm-solver/malm/internal/input/options"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model/callback"
	"github.com/malm-solver/malm/internal/nlp"
)

// Host is the callbacks of the program that calls the library. Each reports whether it
// succeeded. They are called on the goroutine that calls Solve.
type Host interface {
	Objective(dst, x []float64, newX bool) bool
	Gradient(dst, x []float64, newX bool) bool
	Constraints(dst, x []float64, newX bool) bool
	Jacobian(dst, x []float64, newX bool) bool
	Hessian(dst, x []float64, newX bool, sigma float64, lambda []float64, newLambda bool) bool

	JacobianPattern(rows, cols []int32) bool
	HessianPattern(rows, cols []int32) bool

	// Intermediate reports whether to go on from an iterate.
	Intermediate(nlp.Iteration) bool
}

// latest remembers the last vector that the host was given.
type latest []float64

// update makes v the latest, and reports whether it is new.
func (l *latest) update(v []float64) bool {
	if *l != nil && slices.Equal(*l, v) {
		return false
	}
	*l = append((*l)[:0], v...)
	return true
}

// caller calls a host in the manner of the Go library, in which NaN is the sign of failure.
type caller struct {
	Host
	x, lambda                    latest
	value                        [1]float64
	hessianWorked, hessianFailed bool
}

func (c *caller) adapt(call func(dst, x []float64, newX bool) bool) func(dst, x []float64) {
	return func(dst, x []float64) {
		if len(dst) > 0 && !call(dst, x, c.x.update(x)) {
			vec.Fill(dst, math.NaN())
		}
	}
}

func (c *caller) objective(x []float64) float64 {
	if c.value[0] = math.NaN(); !c.Objective(c.value[:], x, c.x.update(x)) {
		return math.NaN()
	}
	return c.value[0]
}

func (c *caller) hessian(dst, x []float64, sigma float64, lambda []float64) {
	switch {
	case len(dst) == 0:
	case c.Hessian(dst, x, c.x.update(x), sigma, lambda, c.lambda.update(lambda)):
		c.hessianWorked = true
	default:
		c.hessianFailed = true
		vec.Fill(dst, math.NaN())
	}
}

// gradientFirst makes the gradient the first to be called, as it is in Ipopt, which programs have
// come to count on. It is kept for when the method asks, so it costs no call.
func gradientFirst(f func(x []float64) float64, gradient func(dst, x []float64)) (func(x []float64) float64, func(dst, x []float64)) {
	var start, slope []float64
	return func(x []float64) float64 {
			if start == nil {
				start, slope = slices.Clone(x), make([]float64, len(x))
				gradient(slope, slices.Clone(x))
			}
			return f(x)
		}, func(dst, x []float64) {
			if slices.Equal(x, start) {
				copy(dst, slope)
			} else {
				gradient(dst, x)
			}
		}
}

// functions states the problem in the form of the Go library.
func (p *Problem) functions(c *caller, o *options.Options, start []float64) (f *callback.Problem, err error) {
	f = &callback.Problem{Guess: start, Maximize: p.senseAndScale(o) < 0, Objective: c.objective}
	if !o.EstimateGradient {
		f.Objective, f.Gradient = gradientFirst(c.objective, c.adapt(c.Gradient))
	}
	f.Lower, f.Upper = withoutFarBounds(o.Infinite, p.shape.Lower, p.shape.Upper)

	n, m := p.Size()
	if m > 0 {
		f.ConstraintLower, f.ConstraintUpper = withoutFarBounds(o.Infinite, p.shape.RowLower, p.shape.RowUpper)
		if f.Constraints = c.adapt(c.Constraints); !o.EstimateJacobian {
			f.Jacobian = c.adapt(c.Jacobian)
		}
		refused := codedError{errors.New("eval_jac_g returned false when asked for its pattern"), unrecoverable}
		if f.JacobianPattern, err = p.pattern("eval_jac_g", c.JacobianPattern, refused, p.shape.JacobianEntries, m); err != nil {
			return nil, err
		}
	}
	if o.Settings.LimitedMemory || !p.shape.HasHessian {
		return f, nil
	}
	refused := codedError{errors.New("eval_h returned false when asked for its pattern; " + withoutHessian), invalidOption}
	if f.HessianPattern, err = p.pattern("eval_h", c.HessianPattern, refused, p.shape.HessianEntries, n); err != nil {
		return nil, err
	}
	for k, e := range f.HessianPattern { // either triangle stands for both
		f.HessianPattern[k] = [2]int{max(e[0], e[1]), min(e[0], e[1])}
	}
	f.Hessian = c.hessian
	return f, nil
}

const withoutHessian = "to do without second derivatives, set hessian_approximation=limited-memory"

// pattern asks the callback of some name for the entries of a matrix, and counts them from 0.
func (p *Problem) pattern(name string, ask func(rows, cols []int32) bool, refused error, count, height int) ([][2]int, error) {
	const unset = math.MinInt32
	rows, cols := slices.Repeat([]int32{unset}, count), slices.Repeat([]int32{unset}, count)
	if count > 0 && !ask(rows, cols) {
		return nil, refused
	}
	entries, first, width := make([][2]int, count), p.shape.FirstIndex, len(p.shape.Lower)
	for k := range entries {
		i, j := int(rows[k])-first, int(cols[k])-first
		switch {
		case rows[k] == unset || cols[k] == unset:
			return nil, fmt.Errorf("%s left entry %d of its pattern unset", name, k+first)
		case i < 0 || i >= height || j < 0 || j >= width:
			return nil, fmt.Errorf("%s put entry %d of its pattern at (%d, %d), outside the %d×%d matrix; indices count from %d",
				name, k+first, rows[k], cols[k], height, width, first)
		}
		entries[k] = [2]int{i, j}
	}
	return entries, nil
}

func withoutFarBounds(far infinite.From, lo, hi []float64) (lower, upper []float64) {
	lower, upper = make([]float64, len(lo)), make([]float64, len(hi))
	for i := range lo {
		lower[i], upper[i] = far.Bounds(lo[i], hi[i])
	}
	return lower, upper
}

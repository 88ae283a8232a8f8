package clib

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
)

// Iterate is the point that the intermediate callback is being shown. It evaluates the
// problem there only for what is asked, so its methods may call the host.
type Iterate struct {
	problem   *nlp.Problem
	iteration nlp.Iteration
}

// Violations are the arrays of GetIpoptCurrentViolations. Any may be nil.
type Violations struct {
	Lower, Upper                     []float64 // of the bounds
	LowerComplement, UpperComplement []float64
	Stationarity                     []float64
	Rows, RowComplement              []float64
}

// Store fills the arrays of GetIpoptCurrentIterate, in the user's units or the method's.
func (it *Iterate) Store(a Arrays, scaled bool) {
	u := it.units(scaled)
	if a.X != nil {
		floats.MulTo(a.X, u.vars, it.iteration.X)
	}
	if a.Rows != nil {
		floats.MulTo(a.Rows, u.rows, it.rows())
	}
	if a.Lambda == nil && a.ZLower == nil && a.ZUpper == nil {
		return
	}
	lambda, z := it.multipliers()
	if a.ZLower != nil || a.ZUpper != nil {
		it.priceFixedVariables(lambda, z)
	}
	u.scaleDual(lambda, u.rows)
	u.scaleDual(z, u.vars)
	storeMultipliers(a, u.objective < 0, lambda, z)
}

// StoreViolations is Store for the errors in the optimality conditions.
func (it *Iterate) StoreViolations(v Violations, scaled bool) {
	p, u := it.problem, it.units(scaled)
	clear(v.Lower) // no method crosses a bound
	clear(v.Upper)
	lambda, z := it.multipliers()
	for j, x := range it.iteration.X {
		lower, upper := products(x, p.Lower[j], p.Upper[j], z[j])
		if v.LowerComplement != nil {
			v.LowerComplement[j] = u.objective * lower
		}
		if v.UpperComplement != nil {
			v.UpperComplement[j] = u.objective * upper
		}
	}
	if v.Stationarity != nil {
		it.priceFixedVariables(lambda, z)
		floats.SubTo(v.Stationarity, it.reducedGradient(lambda), z)
		u.scaleDual(v.Stationarity, u.vars)
	}
	if v.Rows == nil && v.RowComplement == nil {
		return
	}
	for i, c := range it.rows() {
		if v.Rows != nil {
			v.Rows[i] = u.rows[i] * math.Abs(nlp.Excess(c, p.RowLower[i], p.RowUpper[i]))
		}
		if v.RowComplement != nil {
			lower, upper := products(c, p.RowLower[i], p.RowUpper[i], lambda[i])
			v.RowComplement[i] = u.objective * (lower + upper)
		}
	}
}

// products returns the distance to each bound times the part of a multiplier that belongs to it.
func products(v, lo, hi, multiplier float64) (lower, upper float64) {
	switch {
	case multiplier > 0 && vec.IsFinite(lo):
		return (v - lo) * multiplier, 0
	case multiplier < 0 && vec.IsFinite(hi):
		return 0, (v - hi) * multiplier
	}
	return 0, 0
}

// units holds the factors that turn the problem which is minimised, in the user's units,
// into the one that is asked for: the method's if scaled, and else the user's in its own sense.
type units struct {
	objective  float64
	vars, rows []float64
}

func (it *Iterate) units(scaled bool) units {
	n, m := it.problem.Size()
	u := units{1, slices.Repeat([]float64{1}, n), slices.Repeat([]float64{1}, m)}
	if scaled {
		u.objective = it.iteration.Details.Scales(u.vars, u.rows)
	} else if it.problem.Maximize {
		u.objective = -1
	}
	return u
}

// scaleDual converts derivatives of the objective with respect to things with the given factors.
func (u units) scaleDual(values, factors []float64) {
	floats.Div(values, factors)
	floats.Scale(u.objective, values)
}

func (it *Iterate) rows() []float64 {
	rows := make([]float64, len(it.problem.RowLower))
	it.problem.Values(rows, it.iteration.X)
	return rows
}

func (it *Iterate) multipliers() (lambda, z []float64) {
	n, m := it.problem.Size()
	lambda, z = make([]float64, m), make([]float64, n)
	it.iteration.Details.Multipliers(lambda, z)
	return lambda, z
}

// priceFixedVariables gives each fixed variable the multiplier that makes it stationary.
func (it *Iterate) priceFixedVariables(lambda, z []float64) {
	var gradient []float64
	for j, lower := range it.problem.Lower {
		if lower != it.problem.Upper[j] {
			continue
		}
		if gradient == nil {
			gradient = it.reducedGradient(lambda)
		}
		z[j] = gradient[j]
	}
}

// reducedGradient returns ∇f − Jᵀλ.
func (it *Iterate) reducedGradient(lambda []float64) []float64 {
	p := it.problem
	gradient, jacobian := make([]float64, len(p.Lower)), make([]float64, len(p.Jacobian.Index))
	p.FirstDerivatives(gradient, jacobian, it.iteration.X)
	p.Jacobian.AddMulT(gradient, -1, jacobian, lambda)
	return gradient
}

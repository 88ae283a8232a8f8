package tangent

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/nlp"
)

// Prediction is a solution to first order. It has no point if there is none.
type Prediction struct {
	nlp.Point
	Warning string
}

// Predict returns the solution for each param's value plus 1, to first order. Its only error is that of ctx.
//
// A step has a direction, so a weakly active row is no obstacle: it holds if the step would cross it. Bounds that the step
// crosses by more than leeway, which may be infinite, hold too; and unless it is, those whose multiplier changes
// sign let go. That is the fix-relax strategy of Pirnay, López-Negrete and Biegler's sIPOPT.
func Predict(ctx context.Context, at Solved, params []Param, leeway float64) ([]Prediction, error) {
	s, flat, fault := prepare(ctx, at)
	all := make([]Prediction, len(params))
	for k, p := range params {
		err := fault
		if err == nil {
			all[k].Point, err = s.predict(ctx, p, leeway)
		}
		if err != nil {
			all[k].Warning = fmt.Sprintf("%s has no estimate: %v", p.Name, err)
		} else if open := s.namesOf(flat); open != nil {
			all[k].Warning = fmt.Sprintf("the estimate of %s is one of many, as the solution leaves %s open", p.Name, listed(open))
		}
	}
	return all, ctx.Err()
}

var errCycling = errors.New("the set of active bounds does not settle")

func (s *system) predict(ctx context.Context, p Param, leeway float64) (nlp.Point, error) {
	const mostRounds = 50
	rates, err := s.rates(p)
	if err != nil {
		return nlp.Point{}, err
	}
	grips, atUpper := slices.Clone(s.grips), slices.Clone(s.atUpper)
	defer func() { s.grips, s.atUpper = grips, atUpper }()
	for range mostRounds {
		if err = s.factorNewton(ctx); err != nil {
			return nlp.Point{}, err
		}
		rhs := s.against(s.withChangedGrips(rates, grips))
		u, err := s.follow(ctx, rhs, s.noise(rhs, p))
		if err != nil {
			return nlp.Point{}, err
		}
		dx, lambda := s.inModelUnits(u)
		for i, own := range s.lambda {
			if s.holds(i) {
				lambda[i] += own
			}
		}
		if !s.regrip(dx, lambda, rates[s.n:], grips, leeway, s.noise(rhs, p)) {
			floats.Add(dx, s.x)
			point := nlp.Point{X: dx[:len(s.Model.Lower)]}
			point.Lambda, point.Z = s.multipliers(lambda)
			return point, nil
		}
	}
	return nlp.Point{}, errCycling
}

// withChangedGrips adds to the rates what takes the newly held rows to their bounds, and the multipliers of the released ones to 0.
func (s *system) withChangedGrips(rates []float64, original []grip) []float64 {
	r := slices.Clone(rates[:len(rates)-1])
	for i, g := range s.grips {
		switch columns, values := s.local.row(i); g {
		case original[i]:
		case firm:
			r[s.n+i] += s.c[i] - s.bound(i)
		default:
			for k, j := range columns {
				r[j] += s.lambda[i] * values[k]
			}
		}
	}
	return r
}

// regrip changes the grips that a step to the given multipliers contradicts, and reports whether there were any.
func (s *system) regrip(dx, lambda, rates []float64, original []grip, leeway, noise float64) (changed bool) {
	moves := make([]float64, len(s.c))
	s.pattern.Mul(moves, s.jacobian, dx)
	for i, c := range s.c {
		allowed := leeway
		if original[i] == weak {
			allowed = s.largestIn(i) * noise
		} else if i < s.rows || !s.isInequality(i) || math.IsInf(leeway, 1) {
			continue
		}
		excess := nlp.Excess(c+moves[i]+rates[i], s.lower[i], s.upper[i])
		switch {
		case !s.holds(i) && math.Abs(excess) > allowed:
			s.grips[i], s.atUpper[i], changed = firm, excess > 0, true
		case s.holds(i) && s.inward(i)*lambda[i]*s.gain < -noise*s.row[i]:
			s.grips[i], changed = loose, true
		}
	}
	return changed
}

// multipliers returns a vector over the rows as the model's λ and z.
func (l *local) multipliers(all []float64) (lambda, z []float64) {
	floats.Scale(l.Model.Sense(), all)
	z = make([]float64, len(l.Model.Lower))
	for k, j := range l.bounded {
		z[j] = all[l.rows+k]
	}
	return all[:len(l.Model.Rows)], z
}

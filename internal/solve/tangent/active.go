package tangent

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// kept is the share of a slack or a multiplier that Newton's step must leave, for it to count as no artefact of the barrier.
const kept = 0.9

// isInequality reports whether row i is hard, and may or may not be on a bound.
func (l *local) isInequality(i int) bool {
	return l.omega[i] == 0 && l.lower[i] != l.upper[i] && !math.IsInf(l.bound(i), 0)
}

// findActive decides which of the chosen inequalities are active.
//
// A barrier leaves both slack and multiplier positive, and to compare the two would depend on units.
// But Newton's step for μ = 0 takes away the one that is due to the barrier, and half of each where both are:
// El-Bakry, Tapia and Zhang, "A study of indicators for identifying zero variables in interior-point methods".
func (s *system) findActive(ctx context.Context, chosen func(i int) bool) error {
	dx, dLambda, err := s.newtonStep(ctx)
	if err != nil {
		return err
	}
	moves := make([]float64, len(s.c))
	s.pattern.Mul(moves, s.jacobian, dx)
	for i, lambda := range s.lambda {
		if !s.isInequality(i) || !chosen(i) {
			continue
		}
		switch slack := s.slack(i); {
		case lambda != 0 && 1+dLambda[i]/lambda > kept:
			s.grips[i] = firm
		case slack > 0 && 1+s.inward(i)*moves[i]/slack > kept:
			s.grips[i], s.lambda[i] = loose, 0
		default:
			s.grips[i], s.lambda[i] = weak, 0
		}
	}
	return nil
}

// polish takes Newton's steps on the active rows, so that the curvature along a family of solutions,
// which is as large as the error in the solution, falls to rounding. It marks the variables
// whose steps shrink only by a fixed factor: the matrix is singular at their limit, as for x⁴.
func (s *system) polish(ctx context.Context) (creeping []bool, err error) {
	const (
		steps     = 3
		rounding  = 1e-13
		slowest   = 0.45 // a double root halves the step, and higher ones shrink it less
		unchanged = 0.02
	)
	creeping = make([]bool, s.n)
	var taken [][]float64
	for range steps {
		dx, dLambda, err := s.newtonStep(ctx)
		if err != nil {
			return nil, err
		}
		if !s.move(dx, dLambda) || s.sizeOf(dx) <= rounding*s.sizeOf(s.x) {
			return creeping, nil
		}
		taken = append(taken, dx)
	}
	for j := range creeping {
		first, second := taken[1][j]/taken[0][j], taken[2][j]/taken[1][j]
		creeping[j] = first > slowest && first < 1-unchanged && math.Abs(second-first) < unchanged && math.Abs(taken[2][j]) > rounding*math.Abs(s.x[j])
	}
	return creeping, nil
}

// sizeOf returns the largest entry of a point or a step, in the system's units.
func (s *system) sizeOf(x []float64) float64 {
	return largest(floats.DivTo(make([]float64, s.n), x, s.column))
}

// move takes a step, unless it crosses a row that does not hold or leaves the functions' domain.
func (l *local) move(dx, dLambda []float64) bool {
	x, lambda, before := slices.Clone(l.x), slices.Clone(l.lambda), slices.Clone(l.c)
	floats.Add(l.x, dx)
	floats.Add(l.lambda, dLambda)
	sound := l.evaluate()
	for i, c := range l.c {
		if l.grips[i] == loose && (c < min(l.lower[i], before[i]) || c > max(l.upper[i], before[i])) {
			sound = false
		}
	}
	if !sound {
		l.x, l.lambda = x, lambda
		l.evaluate()
	}
	return sound
}

// findFlat marks the variables that can move without changing the objective or the active rows.
// Solving with the damping on the right keeps such directions of a vector, and shrinks all others.
func (s *system) findFlat(ctx context.Context) ([]bool, error) {
	const (
		rounds = 4
		left   = 1e-5 // so a curvature of twenty times the damping passes
	)
	random, u := probes(), make([]float64, s.n+len(s.c))
	for j := range s.n {
		u[j] = random.NormFloat64()
	}
	for round := 0; round < rounds && largest(u[:s.n]) > left; round++ {
		clear(u[s.n:])
		floats.Scale(s.damping, u)
		var err error
		if u, err = s.solve(ctx, u); err != nil {
			return nil, err
		}
	}
	flat := make([]bool, s.n)
	for j := range flat {
		flat[j] = math.Abs(u[j]) > left
	}
	return flat, nil
}

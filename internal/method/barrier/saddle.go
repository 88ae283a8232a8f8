package barrier

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/vec"
)

const (
	// realCurvature is the least negative curvature, relative to the metric, that is
	// not put down to rounding or to the tolerance.
	realCurvature = 1e-6
	// inverseIterations turn a random vector into one of negative curvature.
	inverseIterations = 10
	// maxEscapes bounds the saddle points that one solve leaves.
	maxEscapes = 20
)

// leaveSaddle checks a stationary point of the subproblem for a direction of negative
// curvature, and if there is one that lowers the merit, moves along it. It returns
// proceed if it has moved and stuck if there is no such direction.
func (s *Solver) leaveSaddle() outcome {
	if s.quasi != nil || s.escapes >= maxEscapes || s.n == 0 {
		return stuck
	}
	if s.weight == 0 {
		s.renormalise(s.measureViolation())
		s.takeViolationForMultipliers()
	} else {
		vec.Fill(s.rho, boldRho)
		copy(s.estimate, s.now.lambda)
	}
	curvature := s.negativeCurvature()
	if !(curvature < 0) {
		return stuck
	}
	d, start := &s.step, s.escapeMerit(s.now)
	for length := max(1, maxAbs(s.now.v[:s.n])); ; length /= 2 {
		gain := -roughly * curvature * length * length / 2
		if !(gain > s.settings.Tol*max(s.weight, math.Abs(start))) {
			return stuck
		}
		for range 2 {
			floats.Scale(-1, d.v)
			if s.fitsBounds(d, length) && s.try(d, length) && s.escapeMerit(s.trial) <= start-gain {
				s.escapes++
				end := s.begin("curvature")
				if end == proceed && !s.accept(d, length) {
					return stuck
				}
				return end
			}
		}
	}
}

// escapeMerit is the Lagrangian, whose curvature along the rows is the one found; or
// the violation, when that is what is minimised.
func (s *Solver) escapeMerit(p *point) float64 {
	if s.weight == 0 {
		return s.merit(p)
	}
	sum := p.f + s.mu*p.barrier
	for i, c := range p.c {
		e := c - p.v[s.n+i]
		if s.omega[i] > 0 {
			sum += e * e / (2 * s.omega[i])
		} else {
			sum += -s.now.lambda[i]*e + e*e
		}
	}
	return sum
}

// negativeCurvature sets step to a direction along the rows, with largest entry 1, and
// returns the curvature of the subproblem along it, or 0 if none is clearly negative.
// It uses inverse iteration on the matrix with a δ that just makes it definite.
func (s *Solver) negativeCurvature() float64 {
	s.assemble()
	delta := realCurvature
	if s.factor(delta) {
		return 0
	}
	for !s.factor(delta) {
		if delta *= deltaGrowth; delta > largestDelta {
			return 0
		}
	}
	n, d, found := s.n, &s.step, 0.0
	for j := range n {
		d.v[j] = jitter(s.escapes, j)
	}
	for range inverseIterations {
		clear(s.rhs)
		floats.MulTo(s.rhs[:n], d.v[:n], s.metric[:n])
		s.system.Solve(s.solution, s.rhs, exact)
		size := maxAbs(s.solution[:n])
		if !(size > 0 && vec.IsFinite(size)) {
			return 0
		}
		// K·u = rhs gives uᵀ(K − δ·metric)u without a product with K.
		curvature := floats.Dot(s.solution[:n], s.rhs[:n])
		for j, u := range s.solution[:n] {
			curvature -= delta * s.metric[j] * u * u
		}
		clear(d.v)
		floats.ScaleTo(d.v[:n], 1/size, s.solution[:n])
		for _, i := range s.ranges {
			j := n + int(i)
			ds := s.solution[j] / s.top[j]
			curvature -= delta * s.metric[j] * ds * ds
			d.v[j] = ds / size
		}
		found = curvature / (size * size)
	}
	clear(d.lambda)
	clear(d.z)
	return found
}

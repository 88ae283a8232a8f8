package barrier

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/vec"
)

const (
	// inverseIterations turn a random vector into one of negative curvature.
	inverseIterations = 10
	// maxEscapes bounds the saddle points that one solve leaves.
	maxEscapes = 20
)

// saddleEscape leaves stationary points that are not minima.
type saddleEscape struct {
	*engine
	count int // of those left in this solve
}

func (se *saddleEscape) isPossible() bool {
	return se.it.quasi == nil && se.count < maxEscapes && se.it.n > 0
}

// moveOn leaves a stationary point of the whole problem if it is no minimum. It returns proceed
// if it has moved, and otherwise stuck.
func (se *saddleEscape) moveOn() outcome {
	// A last step without δ has shown the curvature to be positive.
	convex := se.newton.delta == 0 && se.ledger.iterations > 0
	if left := se.leavePlateau(); left != stuck || convex {
		return left
	}
	return se.leave()
}

// leave checks a stationary point of the subproblem for a direction of negative
// curvature, and if there is one that lowers the merit, moves along it. It returns
// proceed if it has moved and stuck if there is no such direction.
func (se *saddleEscape) leave() outcome {
	it := se.it
	if !se.isPossible() {
		return stuck
	}
	if it.weight > 0 {
		vec.Fill(se.sub.rho, plainRho)
		copy(se.sub.estimate, it.now.lambda)
	}
	curvature := se.newton.negativeCurvature(se.count)
	if !(curvature < 0) {
		return stuck
	}
	d, start := &se.newton.step, se.sub.escapeMerit(it.now)
	for length := max(1, maxAbs(it.now.v[:it.n])); ; length /= 2 {
		gain := -roughly * curvature * length * length / 2
		if !(gain > se.settings.Tol*max(it.weight, math.Abs(start))) {
			return stuck
		}
		for range 2 {
			floats.Scale(-1, d.v)
			if it.fitsBounds(d, length) && it.try(d, length) && se.sub.escapeMerit(it.trial) <= start-gain {
				se.count++
				end := se.ledger.begin("curvature")
				if end == proceed && !it.accept(d, length, se.mu.value) {
					return stuck
				}
				return end
			}
		}
	}
}

// escapeMerit is the Lagrangian, whose curvature along the rows is the one found; or
// the violation, when that is what is minimised.
func (sub *subproblem) escapeMerit(p *point) float64 {
	it := sub.it
	if it.weight == 0 {
		return sub.merit(p)
	}
	sum := p.f + sub.mu.value*p.barrier
	for i, c := range p.c {
		e := c - p.v[it.n+i]
		if it.omega[i] > 0 {
			sum += e * e / (2 * it.omega[i])
		} else {
			sum += -it.now.lambda[i]*e + e*e
		}
	}
	return sum
}

// negativeCurvature sets step to a direction along the rows, with largest entry 1, and
// returns the curvature of the subproblem along it, or 0 if none is clearly negative.
// It uses inverse iteration on the matrix with a δ that just makes it definite.
func (nt *newton) negativeCurvature(seed int) float64 {
	nt.assemble()
	delta := noiseDelta
	if nt.factor(delta) {
		return 0
	}
	for !nt.factor(delta) {
		if delta *= deltaGrowth; delta > largestDelta {
			return 0
		}
	}
	n, d, found := nt.it.n, &nt.step, 0.0
	for j := range n {
		d.v[j] = jitter(seed, j)
	}
	for range inverseIterations {
		clear(nt.rhs)
		floats.MulTo(nt.rhs[:n], d.v[:n], nt.sub.metric[:n])
		nt.system.Solve(nt.solution, nt.rhs, exact)
		size := maxAbs(nt.solution[:n])
		if !(size > 0 && vec.IsFinite(size)) {
			return 0
		}
		// K·u = rhs gives uᵀ(K − δ·metric)u without a product with K.
		curvature := floats.Dot(nt.solution[:n], nt.rhs[:n])
		for j, u := range nt.solution[:n] {
			curvature -= delta * nt.sub.metric[j] * u * u
		}
		clear(d.v)
		floats.ScaleTo(d.v[:n], 1/size, nt.solution[:n])
		for _, i := range nt.it.ranges {
			j := n + int(i)
			ds := nt.solution[j] / nt.top[j]
			curvature -= delta * nt.sub.metric[j] * ds * ds
			d.v[j] = ds / size
		}
		found = curvature / (size * size)
	}
	d.holdMultipliers()
	return found
}

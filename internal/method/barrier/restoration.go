package barrier

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/kkt"
	"github.com/malm-solver/malm/internal/nlp"
)

const (
	// After these many steps without gain, looser tests of rest apply; then the mode gives up.
	longIdle       = 2 * maxIdle
	hopelesslyIdle = 3 * maxIdle
	// maxResting nearly stationary steps are enough for a violation that creeps towards its infimum.
	maxResting = 15
	// ignored, as a row's ρ, leaves the row out.
	ignored = 1e30
	// barrierShare is the barrier's first share of the merit, and bounds it later.
	barrierShare = 0.01
	// firstFloor starts the Levenberg-Marquardt floor, relative to the columns' own curvature.
	firstFloor = 1e-6
	leastFloor = 1e-18
	// metricMemory lets a column's weight fade when the column shrinks.
	metricMemory = 0.5
	// A variable with a faint column would otherwise run wild. Its weight is at least
	// metricRange times the largest, and metricReach times the merit per squared variable.
	metricRange = 1e-12
	metricReach = 100
)

// weighting says in which units the violation is measured.
type weighting int

const (
	userUnits weighting = iota // the violation that a verdict of inconsistency is about
	evenUnits                  // each row divided by its present gradient
)

// restoration is the mode in which only the violation counts.
type restoration struct {
	*engine
	escape            *saddleEscape
	restSlope         float64   // of the violation, where it last came to rest
	push, size, noise []float64 // for each variable
}

func newRestoration(e *engine, escape *saddleEscape) *restoration {
	n := e.it.n
	return &restoration{engine: e, escape: escape, push: vector(n), size: vector(n), noise: vector(n)}
}

// run minimises the sum of squared violations of the hard rows, whatever
// becomes of the objective. It is the subproblem with weight 0 and λ̂ = 0, so −ρλ is the
// violation that the last step predicted: Gauss-Newton steps where the rows can be met
// turn by themselves into Newton steps where they cannot.
func (rs *restoration) run() outcome {
	defer func() { rs.it.weight = 1; rs.newton.system.ResetShift() }()
	for idle, resting := 0, 0; ; {
		rs.it.measure()
		v := rs.measureViolation()
		switch {
		case v.met:
			return restored
		case rs.hasComeToRest(v, idle, resting):
			rs.restSlope = v.overall
			if left := rs.leaveSaddle(); left == stuck {
				return atRest
			} else if left != proceed {
				return left
			}
			idle, resting = 0, 0
			continue
		case idle >= hopelesslyIdle:
			return stuck
		}
		if end := rs.ledger.begin("violation"); end != proceed {
			return end
		}
		resting += oneIf(v.slope <= rs.settings.AcceptableTol)
		rs.renormalise(v)
		if rs.descent.descend() && rs.descent.gain > 0 {
			idle = 0
		} else {
			idle++
			rs.mu.value *= muFactor
			rs.sub.floor /= floorDecay
		}
	}
}

// leaveSaddle moves on from a stationary point of the violation that is not a minimum.
func (rs *restoration) leaveSaddle() outcome {
	if !rs.escape.isPossible() {
		return stuck
	}
	rs.renormalise(rs.measureViolation())
	rs.sub.takeViolationForMultipliers()
	return rs.escape.leave()
}

// hasComeToRest reports whether the violation is stationary. The test loosens with the
// steps that have gained nothing (idle) and those that were nearly stationary (resting).
func (rs *restoration) hasComeToRest(v violation, idle, resting int) bool {
	loose := rs.settings.AcceptableTol
	return v.slope <= rs.settings.Tol ||
		v.slope <= loose && (idle >= maxIdle || resting >= maxResting) ||
		v.overall <= loose && idle >= longIdle ||
		v.certain <= loose && idle >= hopelesslyIdle
}

// dropObjective sets up the subproblem of least violation. The slacks start the given
// distance inside their bounds, and the barrier with the given share of the merit.
func (rs *restoration) dropObjective(units weighting, push, share float64) {
	it := rs.it
	it.weight, rs.sub.floor, rs.newton.lastDelta = 0, firstFloor, 0
	rs.newton.system.Shift = kkt.Shift{}
	clear(rs.sub.estimate)
	clear(it.now.lambda)
	clear(rs.sub.metric)
	for i, scale := range it.rowScale {
		if units == evenUnits {
			scale = max(floats.Norm(it.jacobianRow(i), 2), leastScale*scale)
		}
		rs.sub.rho[i] = scale * scale
		if it.omega[i] > 0 {
			rs.sub.rho[i] = ignored
		}
	}
	it.resetSlacks(push)
	rs.mu.value = max(leastDelta, share*rs.measureViolation().merit/float64(max(1, len(it.bounds))))
	for k, gap := range it.now.gap {
		it.now.z[k] = rs.mu.value / gap
	}
	if it.quasi != nil {
		it.quasi.forget()
		it.quasi.sigma = 0 // Gauss-Newton steps
	}
}

// violation describes the hard rows at the current point, in the subproblem's weights.
type violation struct {
	merit   float64 // Σ excess²/(2ρ)
	slope   float64 // the part of its gradient that no bound explains, relative to the terms in it
	overall float64 // the same, relative to the largest terms in any column
	certain float64 // the part of that which rounding in steep rows cannot explain
	largest float64 // excess, in the user's units
	met     bool    // every row holds to the tolerance
}

func (rs *restoration) measureViolation() violation {
	it := rs.it
	v := violation{met: true}
	push, size, noise := rs.push, rs.size, rs.noise
	clear(noise)
	clear(push)
	clear(size)
	for i, c := range it.now.c {
		excess := nlp.Excess(c, it.lower[it.n+i], it.upper[it.n+i])
		if it.omega[i] > 0 || excess == 0 && it.lower[it.n+i] < it.upper[it.n+i] {
			continue
		}
		if math.Abs(excess) > rs.settings.Tol*min(1, it.rowScale[i])/2+rounding*it.terms[i] {
			v.met = false
		}
		v.largest = larger(v.largest, math.Abs(excess)/it.rowScale[i])
		v.merit += excess * excess / (2 * rs.sub.rho[i])
		values := it.jacobianRow(i)
		for k, j := range it.jacobian.Row(i) {
			term := values[k] * excess / rs.sub.rho[i]
			push[j] += term
			size[j] += math.Abs(term)
			noise[j] += math.Abs(values[k]) * epsilon * it.terms[i] / rs.sub.rho[i]
		}
	}
	largest := larger(maxAbs(size), math.Sqrt(2*v.merit))
	for j, force := range push {
		room := it.now.v[j] - it.lower[j]
		if force < 0 {
			room = it.upper[j] - it.now.v[j]
		}
		if scale := larger(size[j], math.Sqrt(2*v.merit)*it.varScale[j]); scale > 0 {
			v.overall = larger(v.overall, math.Abs(force)*min(1, room)/largest)
			v.certain = larger(v.certain, (math.Abs(force)-noise[j])*min(1, room)/largest)
			v.slope = larger(v.slope, math.Abs(force)*min(1, room)/scale)
		}
	}
	return v
}

// renormalise keeps the barrier small beside the violation, and weights each variable
// by its column, as in Moré, "The Levenberg-Marquardt algorithm: implementation and theory".
func (rs *restoration) renormalise(v violation) {
	it := rs.it
	share := v.merit / float64(max(1, len(it.bounds))) * barrierShare * min(1, v.slope)
	rs.mu.value = clamp(share, fastestFall*rs.mu.value, rs.mu.value)
	column := rs.push
	clear(column)
	for i, rho := range rs.sub.rho {
		values := it.jacobianRow(i)
		for k, j := range it.jacobian.Row(i) {
			column[j] += values[k] * values[k] / rho
		}
	}
	largest := max(maxAbs(column), v.merit, leastDelta)
	for j, c := range column {
		rs.sub.metric[j] = max(metricMemory*rs.sub.metric[j], c, metricRange*largest, metricReach*v.merit/max(1, it.now.v[j]*it.now.v[j]))
	}
	rs.sub.floor = max(rs.sub.floor, leastFloor)
}

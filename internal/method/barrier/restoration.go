package barrier

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/kkt"
)

const (
	// ignored, as a row's ρ, leaves the row out.
	ignored = 1e30
	// barrierShare is the barrier's first share of the merit, and bounds it later.
	barrierShare = 0.01
	// The tests of rest loosen after each maxIdle steps that gain nothing.
	maxIdle = 4
	// metricMemory lets a column's weight fade when the column shrinks.
	metricMemory = 0.5
	// A variable with a faint column would otherwise run wild. Its weight is at least
	// metricReach times the merit per squared variable.
	metricReach = 100
)

// weighting says in which units the violation is measured.
type weighting int

const (
	userUnits weighting = iota // the violation that a verdict of inconsistency is about
	evenUnits                  // each row divided by its present gradient
	softRows                   // the soft rows by their ω, in a fit that has no others
)

// restoration is the mode in which only the violation counts.
type restoration struct {
	*engine
	escape            *saddleEscape
	units             weighting
	restSlope         float64   // of the violation, where it last came to rest
	push, size, noise []float64 // for each variable
}

// run minimises the sum of squared violations of the hard rows, whatever
// becomes of the objective. It is the subproblem with weight 0 and λ̂ = 0, so −ρλ is the
// violation that the last step predicted: Gauss-Newton steps where the rows can be met
// turn by themselves into Newton steps where they cannot.
func (rs *restoration) run() outcome {
	defer func() { rs.it.weight = 1; rs.newton.system.Reset() }()
	phase := violationPhase
	if rs.units == softRows {
		phase = "fit"
	}
	var pace pace
	for idle := 0; ; {
		rs.it.measure()
		v := rs.measureViolation()
		switch {
		case v.met, rs.units == softRows && rs.fitHasSettled():
			return restored
		case rs.hasComeToRest(v, idle):
			rs.restSlope = v.overall
			if left := rs.leaveSaddle(); left == stuck {
				return atRest
			} else if left != proceed {
				return left
			}
			idle = 0
			continue
		case idle >= patience*maxIdle, rs.units == evenUnits && pace.isCreeping(v.merit):
			return stuck
		}
		if end := rs.ledger.begin(phase); end != proceed {
			return end
		}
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

// pace counts the steps since the violation was last halved.
type pace struct {
	steps int
	merit float64
}

func (p *pace) isCreeping(merit float64) bool {
	if p.steps++; p.merit == 0 || merit < errorGain*p.merit {
		*p = pace{merit: merit}
	}
	return p.steps > maxInnerSteps
}

// fitHasSettled reports whether a whole step of a fit has been so short that Newton's will finish it.
func (rs *restoration) fitHasSettled() bool {
	it := rs.it
	if it.arrival.Phase != "fit" || it.arrival.StepLength < 1 {
		return false
	}
	for j, x := range it.now.v[:it.n] {
		if math.Abs(rs.newton.step.v[j]) > rs.stop.near()*larger(roughly, math.Abs(x)) {
			return false
		}
	}
	return true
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
// steps that have gained nothing.
func (rs *restoration) hasComeToRest(v violation, idle int) bool {
	loose := rs.settings.AcceptableTol
	return v.slope <= rs.settings.Tol || v.slope <= loose && idle >= maxIdle || v.overall <= loose && idle >= 2*maxIdle ||
		v.certain <= loose && idle >= patience*maxIdle
}

func (rs *restoration) makeRoom() {
	n := rs.it.n
	rs.push, rs.size, rs.noise = resized(rs.push, n), resized(rs.size, n), resized(rs.noise, n)
}

// dropObjective sets up the subproblem of least violation. The slacks start the given
// distance inside their bounds, and the barrier with the given share of the merit.
func (rs *restoration) dropObjective(units weighting, push, share float64) {
	it := rs.it
	rs.makeRoom()
	it.weight, rs.sub.floor, rs.newton.lastDelta = 0, noiseDelta, 0
	rs.newton.system.Shift = kkt.Shift{}
	rs.units = units
	clear(rs.sub.estimate)
	clear(it.now.lambda)
	clear(rs.sub.metric)
	for i, scale := range it.rowScale {
		if units == evenUnits {
			scale = max(floats.Norm(it.jacobianRow(i), 2), plainRho)
		}
		rs.sub.rho[i] = scale * scale
		if units == softRows {
			rs.sub.rho[i] = 0
		} else if it.omega[i] > 0 {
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
			column[j] += values[k] * values[k] / (rho + it.omega[i])
		}
	}
	for j, c := range column {
		rs.sub.metric[j] = max(metricMemory*rs.sub.metric[j], c, leastGap, metricReach*v.merit/max(1, it.now.v[j]*it.now.v[j]))
	}
	rs.sub.floor = max(rs.sub.floor, leastDelta)
}

package control

import (
	"math"

	"github.com/malm-solver/malm/internal/control/trajectory"
)

// The course of ω, relative to the sizes of the cost and of each equation.
const (
	firstOmega = 1e-5
	// ω falls by omegaFall a mesh to restingOmega times the accuracy, but not below
	// roundingOmega, where rounding begins to hinder the solver. Only a residual or a bias
	// that will not go away drives it further, down to leastOmega.
	omegaFall     = 30
	restingOmega  = 5
	roundingOmega = 1e-7
	leastOmega    = 1e-13
	// roughOmega is the ω, over the rough residual, at which locking and bias are about even.
	roughOmega = 0.3
	// grossBias, relative to the cost, calls for a lower ω whatever the mesh.
	grossBias = 1e-3
)

// nextOmega lowers ω with the rough residual. Were it lower, the solver would buy a
// smaller residual with a worse trajectory.
func (sq *sequence) nextOmega(s *stage) float64 {
	same := s.sameOmega(s.after)
	if sq.stalls == 1 && s.Smooth > sq.settings.Accuracy {
		return max(min(s.PathOmega, same)/min(stiffening, checkMargin*s.Smooth/sq.settings.Accuracy), leastOmega)
	}
	wanted := max(same/omegaFall, roughOmega*s.Rough, restingOmega*sq.settings.Accuracy, roundingOmega)
	return max(leastOmega, min(sq.loosest, same*sq.omegaRise(s), wanted))
}

// omegaRise returns the most by which the next penalty may be looser than that of s. The error
// in the centre of the penalty rises with it.
func (sq *sequence) omegaRise(s *stage) float64 {
	const slight, margin, most = 3, 10, 100
	if s.Bias > grossBias*s.after.Cost && s.Bias > 2*s.Locked {
		return 1.0 / omegaFall
	}
	// It may rise while it locks more than it biases, or leaves both well within their allowances.
	rise := min(most, math.Sqrt(s.Locked/(s.Bias+sq.tolerance(s))))
	if room := min(max(sq.settings.Accuracy, s.Rough)/s.Smooth, max(sq.tolerance(s), s.Locking())/s.Bias) / margin; room > rise {
		rise = min(room, margin)
	}
	switch {
	case s.multipliers == nil && !s.saved && !sq.trusting:
		// The first ω was chosen blind. The share of error in its multipliers is about rough/smooth.
		return max(rise, slight, s.Smooth/(s.Rough+leastOmega))
	case rise > 1:
		return rise
	}
	return min(slight, s.PathOmega/s.sameOmega(s.after))
}

// unbiased returns the ω for another solve on the mesh of s: lower, if ω is what keeps s from the accuracy.
func (sq *sequence) unbiased(s *stage, omega float64) float64 {
	if s.Bias > max(sq.tolerance(s)/2, 2*s.Locking()) || s.Smooth > max(sq.settings.Accuracy, s.Rough) {
		return min(omega, max(s.PathOmega/10, leastOmega))
	}
	return omega
}

// sameOmega returns the relative ω that, with other sizes, gives on average the penalty that s had.
func (s *stage) sameOmega(other *trajectory.Sizes) float64 {
	logs, rows := 0.0, 0.0
	for i, r := range s.From.Plan.Paths {
		if r.Penalised {
			logs, rows = logs+2*math.Log(s.Sizes.Paths[i]/other.Paths[i]), rows+1
		}
	}
	return s.PathOmega * math.Exp(logs/max(1, rows)) * other.Cost / s.Sizes.Cost
}

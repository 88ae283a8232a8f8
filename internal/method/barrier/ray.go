package barrier

import (
	"math"

	"github.com/malm-solver/malm/internal/nlp"
)

const (
	// huge is the size that stands for infinity, in variables and objective alike.
	huge = 1e20
	// rayGrowth is the factor between the points tried along a ray.
	rayGrowth = 10
	// rayPatience steps without curvature come first, so that a local minimum nearby gets its chance.
	rayPatience = 4
	// A variable with less than rayShare of the step is converging, not running away.
	rayShare = 1e-3
)

// isUnbounded reports whether the current point meets the rows with a huge negative
// objective, or with huge variables and an objective that is still falling.
func (s *Solver) isUnbounded() bool {
	far := s.now.f < -s.hugeObjective || s.iterations > 0 && s.now.f < s.trial.f && s.isFarOut(maxAbs(s.now.v[:s.n]))
	return far && s.meetsRows(s.now, 1)
}

func (s *Solver) isFarOut(size float64) bool { return size > huge && size > huge*maxAbs(s.origin) }

// meetsRows reports whether p meets the rows, allowing for rounding in terms that are
// growth times as large as the current point's.
func (s *Solver) meetsRows(p *point, growth float64) bool {
	for i, c := range p.c {
		excess := nlp.Excess(c+s.omega[i]*p.lambda[i], s.lower[s.n+i], s.upper[s.n+i])
		if !(math.Abs(excess) <= s.settings.AcceptableTol*s.rowScale[i]+rounding*growth*s.terms[i]) {
			return false
		}
	}
	return true
}

// rayWatch counts the feasible steps in a row that met no curvature, or negative curvature.
type rayWatch struct{ run int }

func (w *rayWatch) seesEndlessFall(s *Solver) bool {
	size := max(1, maxAbs(s.now.v[:s.n]))
	if w.run++; s.delta == 0 && s.progress.StepNorm < size || s.costSlope(&s.step) >= 0 || !s.meetsRows(s.now, 1) {
		w.run = 0
	}
	return w.run >= rayPatience && s.followRay(size)
}

// followRay extrapolates the step from variables of the given size. If the objective
// falls without slackening all the way to infinity and the rows hold, it moves there.
func (s *Solver) followRay(size float64) bool {
	last, fall := s.now.f, 0.0
	for length := 2.0; length < huge*huge; length *= rayGrowth {
		reach := 0.0
		for j, x := range s.now.v[:s.n] {
			if d := s.step.v[j]; math.Abs(d) > rayShare*s.progress.StepNorm {
				x += length * d
			}
			if x <= s.lower[j] || x >= s.upper[j] {
				return false
			}
			s.trial.v[j], reach = x, larger(reach, math.Abs(x))
		}
		copy(s.trial.lambda, s.now.lambda)
		s.evaluate(s.trial)
		if !(last-s.trial.f > fall/2) || !s.meetsRows(s.trial, reach/size) {
			return false
		}
		last, fall = s.trial.f, last-s.trial.f
		if last < -s.hugeObjective || s.isFarOut(reach) {
			copy(s.now.v[:s.n], s.trial.v)
			return true
		}
	}
	return false
}

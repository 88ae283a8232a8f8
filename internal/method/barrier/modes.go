package barrier

import "math"

// One route goes round its modes at most maxRounds times, and gives up after
// maxFruitless rounds that meet the rows at no better objective.
const (
	maxRounds    = 50
	maxFruitless = 3
)

// optimise finds a local minimum, going on from saddle points.
func (s *Solver) optimise() outcome {
	end := s.converge()
	// A last step without δ has shown the curvature to be positive.
	for end.isSuccess() && !s.flat && (s.delta > 0 || s.iterations == 0) {
		stationary := end
		s.keep(&s.saddle)
		if left := s.leaveSaddle(); left == stuck {
			break
		} else if left != proceed {
			return left
		}
		s.filter.start(s.infeasibility(s.now))
		s.endgame = endgame{}
		if end = s.converge(); end == unbounded || end.isCutShort() {
			break
		}
		if _, objective := s.rank(); !end.isSuccess() || objective >= s.saddle.objective {
			s.returnTo(&s.saddle)
			return stationary
		}
	}
	return end
}

// converge goes from each mode to the next more patient one when it is stuck, and
// back to bold steps when the violation has fallen.
func (s *Solver) converge() outcome {
	end, reached, fruitless := restored, math.MaxFloat64, 0
	// More equations than variables and no objective make a least-squares problem.
	if s.route.rowsFirst || s.flat && s.m > s.n && len(s.ranges) == 0 {
		end = s.restore(s.route.units)
	}
	for round := 0; end == restored; round++ {
		if violation, objective := s.rank(); round > 0 && violation <= s.settings.AcceptableTol {
			fruitless += oneIf(objective >= reached-sameValue*math.Abs(reached))
			reached = min(reached, objective)
		}
		if round == maxRounds || fruitless == maxFruitless {
			return stuck
		}
		if end = s.bold(); end == stuck && !s.flat {
			end = s.careful()
		}
		if end == stuck {
			end = s.restore(userUnits)
		}
	}
	return end
}

// restore minimises the violation and, if it vanishes, prepares bold steps.
func (s *Solver) restore(units weighting) outcome {
	s.dropObjective(units, coldPush, barrierShare)
	end := s.leastViolation()
	if units != userUnits && (end == atRest || end == stuck) {
		s.dropObjective(userUnits, coldPush, barrierShare)
		end = s.leastViolation()
	}
	if end == restored {
		s.resume()
	}
	return end
}

// resume prepares bold steps from a point that meets the rows.
func (s *Solver) resume() {
	const resumedMu = 1e-3 // leaves room at the bounds without undoing what has been won
	s.forgetSteps()
	s.setMu(resumedMu)
	if s.flat {
		s.centre(0)
	} else {
		s.centre(resumedMu)
	}
	s.estimateMultipliers(trustedLambda)
	s.filter.start(s.infeasibility(s.now))
}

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
	it := s.it
	end := s.converge()
	// A last step without δ has shown the curvature to be positive.
	for end.isSuccess() && !it.flat && (s.newton.delta > 0 || s.ledger.iterations == 0) {
		stationary := end
		it.keep(&s.saddle)
		if left := s.escape.leave(); left == stuck {
			break
		} else if left != proceed {
			return left
		}
		s.filter.start(it.infeasibility(it.now))
		s.stop.endgame = endgame{}
		if end = s.converge(); end == unbounded || end.isCutShort() {
			break
		}
		if _, objective := it.rank(); !end.isSuccess() || objective >= s.saddle.objective {
			it.returnTo(&s.saddle)
			return stationary
		}
	}
	return end
}

// converge goes from each mode to the next more patient one when it is stuck, and
// back to bold steps when the violation has fallen.
func (s *Solver) converge() outcome {
	it := s.it
	end, reached, fruitless := restored, math.MaxFloat64, 0
	// More equations than variables and no objective make a least-squares problem.
	if s.route.rowsFirst || it.flat && it.m > it.n && len(it.ranges) == 0 {
		end = s.restore(s.route.units)
	}
	for round := 0; end == restored; round++ {
		if violation, objective := it.rank(); round > 0 && violation <= s.settings.AcceptableTol {
			fruitless += oneIf(objective >= reached-sameValue*math.Abs(reached))
			reached = min(reached, objective)
		}
		if round == maxRounds || fruitless == maxFruitless {
			return stuck
		}
		if end = s.bold.run(); end == stuck && !it.flat {
			end = s.careful.run()
		}
		if end == stuck {
			end = s.restore(userUnits)
		}
	}
	return end
}

// restore minimises the violation and, if it vanishes, prepares bold steps.
func (s *Solver) restore(units weighting) outcome {
	s.restoration.dropObjective(units, coldPush, barrierShare)
	end := s.restoration.run()
	if units != userUnits && (end == atRest || end == stuck) {
		s.restoration.dropObjective(userUnits, coldPush, barrierShare)
		end = s.restoration.run()
	}
	if end == restored {
		s.resume()
	}
	return end
}

// resume prepares bold steps from a point that meets the rows.
func (s *Solver) resume() {
	it := s.it
	const resumedMu = 1e-3 // leaves room at the bounds without undoing what has been won
	s.newton.forget()
	s.mu.set(resumedMu)
	if it.flat {
		it.centre(0, s.mu.value)
	} else {
		it.centre(resumedMu, s.mu.value)
	}
	s.newton.estimateMultipliers(trustedLambda)
	s.filter.start(it.infeasibility(it.now))
}

package barrier

// maxRounds bounds how often one route goes round its modes.
const maxRounds = 50

// optimise finds a local minimum, going on from saddle points and plateaus.
func (s *Solver) optimise() outcome {
	it := s.it
	end := s.converge()
	for end.isSuccess() && !it.flat {
		stationary := end
		it.keep(&s.saddle)
		if left := s.escape.moveOn(); left == stuck {
			break
		} else if left != proceed {
			return left
		}
		s.filter.start(it.infeasibility(it.now))
		s.stop.endgame = endgame{}
		if end = s.converge(); end == unbounded || end.isCutShort() {
			break
		}
		if !end.isSuccess() && s.isPoorer(s.saddle.objective) {
			break // the point that was left is now known to be no minimum
		}
		if !end.isSuccess() || it.rank().objective >= s.saddle.objective {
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
	end := s.open()
	s.stop.reset()
	for round := 0; end == restored; round++ {
		if round == maxRounds {
			return stuck
		}
		end = s.inFittingUnits(s.bold.run)
		if s.mu.adaptive = false; end == stuck && !it.flat {
			end = s.careful.run()
		}
		switch {
		case end.wantsUnits():
			s.rescale(end)
			end = restored
		case end == stuck:
			end = s.restore()
		}
	}
	return end
}

// inFittingUnits runs a mode, and goes on in new units whenever the old ones no longer fit.
func (s *Solver) inFittingUnits(mode func() outcome) outcome {
	end := mode()
	for ; end.wantsUnits(); end = mode() {
		s.rescale(end)
	}
	return end
}

// rescale chooses new units, and converts or drops what steps have learnt.
func (s *Solver) rescale(why outcome) {
	if s.it.chosen {
		gain := s.scaler.adapt(why)
		s.mu.convert(gain)
		s.newton.lastDelta *= gain
	}
	s.newton.current = false
	s.stop.endgame, s.stop.nearest.held = endgame{}, false
	if s.it.quasi != nil {
		s.it.quasi.forget()
	}
	s.filter.start(s.it.infeasibility(s.it.now))
}

// restore minimises the violation and, if it vanishes, prepares bold steps. Even units find
// such a point best, but only the user's can show that there is none.
func (s *Solver) restore() outcome {
	end := stuck
	if !s.route.steady {
		s.restoration.dropObjective(evenUnits, coldPush, barrierShare)
		end = s.restoration.run()
	}
	if end == atRest || end == stuck {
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
	s.mu.depth = 1
	s.mu.set(resumedMu)
	if it.flat {
		it.centre(0, s.mu.value)
	} else {
		it.centre(resumedMu, s.mu.value)
	}
	s.newton.estimateMultipliers(trustedLambda)
	s.filter.start(it.infeasibility(it.now))
}

package control

import (
	"slices"

	"github.com/malm-solver/malm/internal/control/trajectory"
)

// trustedBias is the most that the penalty may have bought, relative to the cost, for its
// trajectory to be a better start than the one that it came from.
const trustedBias = 0.03

// attempt is one way to go about a problem.
type attempt struct {
	transcription string
	from          start
}

// search runs one attempt after another until one decides the matter: each transcription that the
// settings allow, from each start. Unless the constraints are trusted, it also ends at one that
// suggests that they cannot be met.
func (ef *effort) search(starts []start, trusting bool) (s *stage, end ending, err error) {
	var queue []attempt
	for _, transcription := range ef.settings.transcriptions() {
		for _, from := range starts {
			queue = append(queue, attempt{transcription, from})
		}
	}
	for recalled := false; len(queue) > 0; {
		a := queue[0]
		queue = queue[1:]
		twin := slices.Index(queue, attempt{Radau, a.from})
		sq := ef.newSequence(a.from.Plan, a.transcription, temper{trusting: trusting, hasty: len(queue) > 0, switchable: twin >= 0})
		s, end, err = sq.solveFrom(a.from)
		if err != nil || end.isDecisive() || end == stalled && !trusting && !sq.rigid {
			break
		}
		if end == inaccurate && s.Residual < trajectory.Negligible && (!sq.switchable || sq.isFull(s) || s.Residual < defaultAccuracy*trajectory.Negligible) {
			break // it is near a solution, and another start would only get as near again
		}
		if !sq.switchable || sq.sound == nil && !sq.rigid {
			continue
		}
		// The start was good enough, so collocation comes next. If that fails too, as it may where
		// equations are redundant, the penalty is taken up again with more patience.
		if from := sq.unlocked; from != nil && from.Bias < trustedBias*from.after.Cost && from.PathOmega > leastOmega {
			queue = slices.Insert(queue, 0, attempt{Radau, start{Trajectory: from.trajectory, sizes: from.after}})
		} else {
			queue = slices.Insert(slices.Delete(queue, twin, twin+1), 0, attempt{Radau, a.from})
		}
		if !recalled {
			queue, recalled = append(queue, a), true
		}
	}
	return s, end, err
}

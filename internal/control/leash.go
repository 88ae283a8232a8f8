package control

import "math"

// leashSteps is how many iterates in a row must be beyond a leash. One long step may be taken back by the next few.
const leashSteps = 5

// leash gives up a solve whose cost runs away from where it is known to end. The zero leash never does.
type leash struct{ cost, reach float64 }

// leashAt returns a leash for solving the problem of s once more. It lets the cost move by its whole size.
func leashAt(s *stage) leash { return leash{s.Cost, s.after.Cost + s.Penalty} }

// isTorn reports whether the last of the costs of a solve's iterates are all out of reach.
func (l leash) isTorn(costs []float64) bool {
	if l.reach == 0 || len(costs) < leashSteps {
		return false
	}
	for _, cost := range costs[len(costs)-leashSteps:] {
		if math.Abs(cost-l.cost) <= l.reach {
			return false
		}
	}
	return true
}

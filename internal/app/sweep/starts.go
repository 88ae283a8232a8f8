package sweep

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"sort"

	"github.com/malm-solver/malm/internal/output/result"
)

// reach is how far a start may lie from the guess where there is no bound, in units of
// the guess's size, or of 1 if that is more.
const reach = 5

// scatter returns what turns the model's guess into start k. Start 0 is the guess, and
// the others are uniform between the bounds. They depend on k alone, so every point of
// a grid, on every machine, gets the same ones.
func scatter(k int) func(x, lower, upper []float64) {
	if k == 0 {
		return nil
	}
	return func(x, lower, upper []float64) {
		random := rand.New(rand.NewPCG(uint64(k), 0))
		for j, guess := range x {
			lo, hi := lower[j], upper[j]
			centre := min(max(guess, lo), hi)
			radius := float64(reach * max(1, math.Abs(centre)))
			if math.IsInf(lo, -1) {
				lo = centre - radius
			}
			if math.IsInf(hi, 1) {
				hi = centre + radius
			}
			// The conversions forbid a fused multiply-add, which some processors would round differently.
			u := random.Float64()
			x[j] = min(max(float64((1-u)*lo)+float64(u*hi), lo), hi)
		}
	}
}

// Two solutions are the same if their objectives and all their values agree to these
// tolerances, relative to sizes of at least 1. Near a minimum the objective is flat, so
// the values are known to about the square root of its accuracy.
const (
	sameObjective = 1e-5
	sameValue     = 3e-3
)

// sketchTimes is how many samples of each state a sketch has.
const sketchTimes = 9

// sketch returns a bounded number of values that tell one solution from another: a
// sample of the variables, and the states at fixed fractions of the horizon.
func sketch(r *result.Result) (values []float64) {
	x := r.Variables.Value
	for j := 0; j < len(x); j += 1 + len(x)/mostColumns {
		values = append(values, x[j])
	}
	if r.Control == nil || len(r.Control.Time) < 2 {
		return values
	}
	t := r.Control.Time
	for k := range sketchTimes {
		at := t[0] + (t[len(t)-1]-t[0])*float64(k)/(sketchTimes-1)
		i := min(max(1, sort.SearchFloat64s(t, at)), len(t)-1)
		share := (at - t[i-1]) / max(t[i]-t[i-1], math.SmallestNonzeroFloat64)
		for _, s := range r.Control.Series {
			if s.Costate != nil {
				values = append(values, s.Value[i-1]+min(share, 1)*(s.Value[i]-s.Value[i-1]))
			}
		}
	}
	return values
}

func agree(a, b, tolerance float64) bool {
	return math.Abs(a-b) <= tolerance*max(1, math.Abs(a), math.Abs(b))
}

func (r *row) sameSolution(other *row) bool {
	return agree(r.penalised, other.penalised, sameObjective) &&
		slices.EqualFunc(r.sketch, other.sketch, func(a, b float64) bool { return agree(a, b, sameValue) })
}

// solutions returns the distinct local solutions at a point, best first. Each is the
// list of the cases that reached it, again best first.
func (s *Sweep) solutions(point int) (distinct [][]int) {
	var solved []int
	for c := point * s.Starts; c < (point+1)*s.Starts; c++ {
		if s.rows[c].solved() {
			solved = append(solved, c)
		}
	}
	slices.SortStableFunc(solved, func(a, b int) int { return cmp.Compare(s.rows[a].cost(), s.rows[b].cost()) })
	for _, c := range solved {
		k := slices.IndexFunc(distinct, func(cases []int) bool { return s.rows[c].sameSolution(s.rows[cases[0]]) })
		if k < 0 {
			k, distinct = len(distinct), append(distinct, nil)
		}
		distinct[k] = append(distinct[k], c)
	}
	return distinct
}

// best returns the best solved case among some rows, or -1.
func (s *Sweep) best(from, to int) int {
	best := -1
	for c := from; c < to; c++ {
		if s.rows[c].solved() && (best < 0 || s.rows[c].cost() < s.rows[best].cost()) {
			best = c
		}
	}
	return best
}

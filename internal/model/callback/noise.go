package callback

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/vec"
)

// Noise describes the functions near a point: first the objective, and then each constraint.
type Noise struct {
	// Level is the standard deviation of a value about a smooth function, whether from chance or
	// from rounding. It is 0 where the usual differences are not disturbed.
	Level []float64
	// Range is how much a function changes as the variables move by their own sizes, or 0 if
	// no change comes out of the noise.
	Range []float64
}

// Covers reports whether n allowed for all the noise that was found later, up to the scatter of a measurement.
// A nil Noise covers none.
func (n *Noise) Covers(found *Noise) bool {
	const scatter = 5
	return n != nil && slices.EqualFunc(n.Level, found.Level, func(assumed, level float64) bool { return level <= scatter*assumed })
}

// The functions are sampled along one line. Lengths on it are in units of the variables' sizes.
const (
	// clearance keeps the samples from the point itself, which is often on a corner or a pole.
	clearance = 1e-3
	// standsOut is the factor by which a difference must exceed what could explain it away.
	standsOut = 30
)

// harmless returns the level of noise that the usual step turns into an error well below
// DifferenceTol, for a function of some value and range.
func harmless(value, reach float64) float64 {
	const (
		ofRange  = 3e-13
		ofValue  = 1e-9  // one steep direction makes the range huge, so it cannot have the only say
		rounding = 4e-15 // of the range: what comes from rounding the variables
	)
	return max(rounding*reach, min(ofRange*reach, ofValue*max(1, math.Abs(value))))
}

// Survey measures the noise near x, and suits the differences to it. It returns nil if none
// disturbs them, which takes about 30 evaluations. earlier is what
// the last survey found, or nil.
func (in *Instance) Survey(x []float64, earlier *Noise) *Noise {
	e := in.evaluator
	if !in.Estimates() {
		return nil
	}
	x = slices.Clone(x)
	for j := range x {
		x[j] = e.box.clip(j, x[j])
	}
	noise := newLine(in, x).measure(earlier)
	if noise.Level[0] == 0 && slices.Contains(e.flat, true) { // steep variables may have hidden the steps in these
		if l := newLine(in, x).restricted(e.flat); l.values(0)[0] != l.values(stretchLengths[toLong-1])[0] {
			noise.Level[0] = l.measure(nil).Level[0]
		}
	}
	if e.gradient != nil {
		e.gradient.tune(x, noise.Level[:1])
	}
	if e.jacobian != nil {
		e.jacobian.tune(x, noise.Level[1:])
	}
	if !e.gradient.allowsForNoise() && !e.jacobian.allowsForNoise() {
		return nil
	}
	return noise
}

// line is the functions along a line, which stays within the bounds for t from 0 to 1, and then follows them.
type line struct {
	*evaluator
	from, direction, at []float64
	outputs             int
	random              *rand.Rand

	// Each is made when it is first needed.
	ladder  [][]float64
	sampled []stretch
}

// newLine returns a line from x in a direction that no structure of a model favours.
func newLine(in *Instance, x []float64) *line {
	l := &line{
		evaluator: in.evaluator, from: x, direction: make([]float64, len(x)), at: make([]float64, len(x)),
		outputs: 1 + len(in.Problem.RowLower), random: rand.New(rand.NewPCG(1, 1)),
	}
	for j := range x {
		size, below, above := in.Size(j, x[j]), x[j]-l.box.lower[j], l.box.upper[j]-x[j]
		up := l.random.IntN(2) == 0
		if min(below, above) < size {
			up = above > below
		}
		const least, most = 0.5, 0.95 // shares of the size
		if l.direction[j] = min(size, max(below, above)) * (least + (most-least)*l.random.Float64()); !up {
			l.direction[j] *= -1
		}
	}
	return l
}

// restricted makes l move only the marked variables.
func (l *line) restricted(moves []bool) *line {
	for j, move := range moves {
		if !move {
			l.direction[j] = 0
		}
	}
	return l
}

func (l *line) values(t float64) []float64 {
	for j, x := range l.from {
		l.at[j] = l.box.clip(j, x+(clearance+t)*l.direction[j])
	}
	v := make([]float64, l.outputs)
	v[0] = l.Values(v[1:], l.at)
	return v
}

// measure finds noise of two kinds. Some is there at the finest scale. The other is the steps
// of a rounded value, between which a function is smooth but has the wrong slope.
func (l *line) measure(earlier *Noise) *Noise {
	fine := l.table(fineSpacing, shortTable)
	if !vec.AllFinite(fine) { // over the edge of a function's domain
		floats.Scale(-1, l.direction)
		fine = l.table(fineSpacing, shortTable)
	}
	noise := &Noise{Level: make([]float64, l.outputs), Range: make([]float64, l.outputs)}
	for i := range l.outputs {
		switch {
		case i == 0 && l.user.Objective == nil:
		case earlier == nil:
			noise.Level[i], noise.Range[i] = l.measureOne(i, fine[i], 0)
		default:
			noise.Level[i], noise.Range[i] = l.measureOne(i, fine[i], earlier.Level[i])
		}
	}
	return noise
}

// measureOne returns the level and the range of function i, given its level in the finest table
// and in the last survey. It looks further along the line only if there is cause for suspicion.
func (l *line) measureOne(i int, fine, earlier float64) (level, reach float64) {
	stretches := l.stretches(toLong)
	value, near := stretches[0].values[0][i], variation(stretches[:1], i, 0)
	const doubt = 10 // by which a short table may understate noise that is known to be there
	rough := fine > harmless(value, near) || earlier > 0 && doubt*fine > harmless(value, near)
	if rough || earlier > 0 || stretches[toLong-1].isSuspect(i, near) {
		if stretches = l.stretches(toWhole); stretches[toWhole-1].isConstant(i) { // the variables may be larger than their guesses say
			stretches = l.stretches(toFar)
		}
	}
	if rough {
		level = max(fine, l.rung(0)[i])
	} else if slope := stepSlope(stretches, i, near); slope > 0 {
		level = l.firstSteps(i, slope)
	}
	const roundings = 16 * 0x1p-52
	switch reach = variation(stretches, i, level); {
	case !vec.IsFinite(level):
		return 0, reach
	case reach == 0 && level <= roundings*max(1, math.Abs(value)): // constant, unless this is one wide step of a known staircase
		return earlier, 0
	case level == 0 && fine == 0: // still as flat as a step, on a line that runs along the staircase
		return earlier, reach
	}
	return level, reach
}

package barrier

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/method/units"
	"github.com/malm-solver/malm/internal/nlp"
)

const (
	// In the units that the method chooses, variables and the steepest term of each row have
	// size 1, and the objective's steepest term has objectiveTerm. That sets it against μ.
	objectiveTerm = 10
	// Derivatives are read a little off the start, where none vanishes by chance: by jog times
	// the guess, or for a variable without one by stride times its size.
	jog    = 0.05
	stride = 0.3
	// A guess, and the right side of a row, are good evidence of size. A bound is poor evidence.
	guessTrust = 0.7
	boundTrust = 0.1
	// guessReach is how many octaves the size of a nonlinear variable may stray from its guess.
	guessReach = 3
	// Beyond this ratio two sizes have nothing to do with each other: a guess that much below its
	// variable's size stands for 0, and a variable that much above it needs a new unit.
	unrelated = 1e6
)

// scaler chooses the units of the variables, the rows and the objective. Its rules read no
// absolute size, so the scaled problem is the same in whatever units the user's is written.
type scaler struct {
	it *iterate

	work      units.Room
	fit       *units.Fit // nil until first needed
	evidence  units.Evidence
	nonlinear []bool    // of each variable
	nearby    []float64 // the slope of each row, and last of the objective, a little off the start

	slope, curvature []float64 // of the objective, by each variable
	hardRows         bool      // there are some, which can show that a guess is far too small
	firstRowScale    []float64
	changes          int     // of units, on the present route
	faint            []bool  // the variables and rows that are to be measured by their present size
	trains           []int32 // a forest of the variables that equations tie together
	fed              []bool  // whether the train that a variable stands for is tied to something that is not 0
	spare            record
}

// newScaler borrows vectors from the Newton step, since none is in hand while units are fitted.
func newScaler(nt *newton) *scaler {
	return &scaler{it: nt.it, work: units.Room{nt.top, nt.sigma, nt.force, nt.rhs, nt.solution}}
}

func (sc *scaler) makeRoom() {
	it, n, m := sc.it, sc.it.n, sc.it.m
	sc.fit = units.NewFit(n, it.jacobian, sc.work)
	sc.evidence = units.Evidence{
		Units: it.varScale, Jacobian: it.jacValues, Gradient: it.gradient, Curvature: vector(n), Vars: make([]units.Hint, n), Rows: make([]units.Hint, m),
	}
	sc.nonlinear, sc.nearby, sc.firstRowScale, sc.faint = make([]bool, n), vector(m+1), vector(m), make([]bool, n+m)
	sc.trains, sc.fed = make([]int32, n), make([]bool, n)
	sc.slope, sc.curvature = vector(n), sc.evidence.Curvature
	for j := range n {
		if it.quasi != nil {
			sc.nonlinear[j] = true
		} else if !it.user.Quadratic { // whose derivatives hold at any distance
			for _, k := range it.hessian.Row(j) {
				sc.nonlinear[j], sc.nonlinear[k] = true, true
			}
		}
	}
}

// startAfresh returns to the user's units.
func (sc *scaler) startAfresh() {
	if sc.fit == nil {
		sc.makeRoom()
	}
	sc.it.useGivenScales(nlp.ScaleNone)
	sc.changes, sc.hardRows = 0, slices.Contains(sc.it.user.Omega, 0)
	clear(sc.nearby)
}

// chooseForVariables fits their units to the model at the user's start, whose bound multipliers
// may be nil. A variable without a guess often hides its terms there, so a second look follows
// from a point that has the sizes of the first.
func (sc *scaler) chooseForVariables(z []float64) {
	if blind := sc.look(z, true); blind {
		sc.look(z, false)
	}
}

// look chooses the units from the derivatives at one point, and reports whether some variable had no guess.
func (sc *scaler) look(z []float64, first bool) (blind bool) {
	it, e := sc.it, &sc.evidence
	it.loadVariableBounds()
	for j := range it.n {
		it.now.v[j], e.Vars[j] = sc.standpoint(j, z, first)
		blind = blind || e.Vars[j].Trust < guessTrust
	}
	it.evaluate(it.now)
	it.differentiate(it.now)
	sc.evaluateCurvature()
	it.objectiveTerms(sc.slope, e.Curvature, false)
	if first {
		for i := range it.m {
			e.Rows[i] = sc.rowHint(i)
		}
	}
	factors := sc.fit.Octaves(e)
	for j, octaves := range factors {
		factors[j] = sc.limited(j, math.Exp2(octaves), first)
		blind = blind || math.Exp2(octaves) > unrelated*e.Vars[j].Size
	}
	if !first {
		sc.respectLimits(factors)
	}
	for j, size := range factors {
		factors[j] = powerOfTwo(size)
	}
	floats.Mul(it.varScale, factors)
	it.scaledVars = true
	sc.noteSlopes(factors)
	return blind
}

// evaluateCurvature sets the Hessian to the objective's.
func (sc *scaler) evaluateCurvature() {
	if it := sc.it; it.quasi == nil {
		clear(it.rowWork)
		it.evaluateHessian(1, it.rowWork)
	}
}

// guess returns the user's start for variable j in its present unit. One that is only
// rounding beside bounds on either side, as sin π is, stands for 0.
func (sc *scaler) guess(j int) float64 {
	it := sc.it
	guess := it.origin[j] / it.varScale[j]
	if room := min(-it.lower[j], it.upper[j]); vec.IsFinite(room) && math.Abs(guess) < rounding*room {
		return 0
	}
	return guess
}

// standpoint returns where variable j stands while the derivatives are read, and what its
// guess and its bounds say of its size.
func (sc *scaler) standpoint(j int, z []float64, first bool) (float64, units.Hint) {
	it := sc.it
	lower, upper, guess := it.lower[j], it.upper[j], sc.guess(j)
	if !first && math.Abs(guess) < 1/unrelated {
		guess = 0
	}
	x, width := clamp(guess, lower, upper), upper-lower
	if z != nil { // the last digits of a variable on its bound mean nothing
		force := z[it.vars[j]]
		if bound := [...]float64{upper, lower}[oneIf(force > 0)]; math.Abs(x-bound)*it.varScale[j] < math.Abs(force) {
			x = bound
		}
	}
	hint := units.Hint{Size: min(max(math.Abs(x), math.Abs(guess)), width), Trust: boundTrust}
	step := jog * min(math.Abs(x), width) * jitter(0, j)
	switch {
	case x == 0:
		hint.Size, hint.Ceiling = min(cmp.Or(-lower, width), cmp.Or(upper, width)), true
	case x == guess:
		hint.Trust = guessTrust
	case guess == 0 && vec.IsFinite(width):
		hint.Size = math.Sqrt(hint.Size * width)
	}
	if !first && hint.Trust < guessTrust {
		step = stride * (1 + jitter(0, j)/4) * min(1, width/2)
		if !vec.IsFinite(hint.Size) { // what is read here holds for sizes near this one
			hint = units.Hint{Size: 1, Trust: stride}
		}
	}
	if !(x+step > lower && x+step < upper) {
		step = -step
	}
	return clamp(x+step, lower, upper), hint
}

// rowHint returns what the bounds and the value of row i say of the size of its terms.
func (sc *scaler) rowHint(i int) units.Hint {
	it := sc.it
	c, lower, upper := it.now.c[i], it.user.RowLower[it.rows[i]], it.user.RowUpper[it.rows[i]]
	if c > lower && c < upper {
		return units.Hint{Size: min(math.Abs(lower), math.Abs(upper)), Trust: guessTrust, Ceiling: true}
	}
	if !vec.IsFinite(c) {
		c = 0
	}
	bound := clamp(c, lower, upper)
	hint := units.Hint{Size: math.Abs(bound), Trust: 1}
	if miss := math.Abs(c - bound); miss > hint.Size/2 { // the variables must make that up between them
		hint = units.Hint{Size: max(hint.Size, miss), Trust: max(1, stride*float32(len(it.jacobianRow(i))))}
	}
	return hint
}

// limited returns a fitted size, relative to the present unit, held to what is certain. Faint
// derivatives make a variable seem huge, but if it is nonlinear they hold only nearby.
func (sc *scaler) limited(j int, size float64, first bool) float64 {
	const reach = 1 << guessReach
	it := sc.it
	guess := sc.guess(j)
	size = max(size, math.Abs(clamp(guess, it.lower[j], it.upper[j]))/reach)
	switch guess = math.Abs(guess); {
	case !sc.nonlinear[j]:
	case guess > 0 && (size < unrelated*guess && (first || guess > 1/unrelated) || !sc.hardRows):
		size = min(size, reach*max(guess, sc.evidence.Vars[j].Size))
	case guess > 0: // its terms were faint only because it was, as those of its square would be
		size = math.Sqrt(size * max(guess, float64(oneIf(!first))))
	case !first:
		size = min(size, 1)
	}
	return clamp(min(size, it.upper[j]-it.lower[j]), 1/unitRange/it.varScale[j], unitRange/it.varScale[j])
}

// respectLimits shrinks the variables without a guess that, at their present sizes, overrun a curved
// inequality which the start meets. In a difference equation h·u balances x only if u is far too large.
func (sc *scaler) respectLimits(sizes []float64) {
	it, e := sc.it, &sc.evidence
	for i, row := range it.rows {
		limit, excess := e.Rows[i].Size, math.Abs(nlp.Excess(it.now.c[i], it.user.RowLower[row], it.user.RowUpper[row]))
		if !e.Rows[i].Ceiling || !(limit > 0 && excess > limit) || it.user.IsLinear(int(row)) {
			continue
		}
		values := it.jacobianRow(i)
		for k, j := range it.jacobian.Row(i) {
			if sc.nonlinear[j] && e.Vars[j].Trust < guessTrust {
				sizes[j] = min(sizes[j], max(1/unitRange, math.Sqrt(limit/math.Abs(values[k]))))
			}
		}
	}
}

// noteSlopes keeps the functions' steepest terms, for variables whose units have just grown by some factors.
func (sc *scaler) noteSlopes(factors []float64) {
	it := sc.it
	clear(sc.nearby)
	note := func(i int, term float64) {
		if vec.IsFinite(term) {
			sc.nearby[i] = larger(sc.nearby[i], math.Abs(term))
		}
	}
	for j, g := range it.gradient {
		note(it.m, g*factors[j])
	}
	for i := range it.m {
		values := it.jacobianRow(i)
		for k, j := range it.jacobian.Row(i) {
			note(i, values[k]*factors[j])
		}
	}
}

// room returns how far a curved inequality is from its nearer bound. Its slope at the start may
// be nothing beside that, as a limit on x² + y² has none at 0.
func (sc *scaler) room(i int) float64 {
	it := sc.it
	c, row := it.now.c[i], it.rows[i]
	if room := min(c-it.user.RowLower[row], it.user.RowUpper[row]-c); room > 0 && vec.IsFinite(room) && !it.user.IsLinear(int(row)) {
		return room
	}
	return 0
}

// chooseForFunctions scales the objective and the rows by their slopes at the current point,
// unless those are far fainter than nearby.
func (sc *scaler) chooseForFunctions() {
	it := sc.it
	sc.evaluateCurvature()
	slope, _ := sc.objectiveSlope()
	if slope = max(slope, roughly*sc.nearby[it.m]); slope > 0 {
		it.scaleObjective(objectiveTerm / slope)
	}
	for i := range it.m {
		if slope := max(maxAbs(it.jacobianRow(i)), roughly*sc.nearby[i], sc.room(i)); slope > 0 {
			it.setUnit(it.n+i, slope)
		}
	}
	copy(sc.firstRowScale, it.rowScale)
	it.scaledRows, it.chosen = true, true
	it.convertBounds()
	it.evaluate(it.now)
	it.differentiate(it.now)
}

package blackbox

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/model/callback"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
)

const (
	// The errors in stationarity that noise explains, in units of their typical size: their root
	// mean square, and the largest of many.
	usualError, largestError = 1.5, 4
	// share is the part of the tolerance that each kind of error may take.
	share = 0.25
	// recheck is how much further an answer may be from optimal by a second measurement than by the one that chose it.
	recheck = 2
	// vaguest is the largest blur of an acceptable answer. Beyond it the noise hides so
	// much of the functions' slopes that being level within it says little.
	vaguest = 0.03
)

// judge holds a point to the optimality conditions, given the noise in the functions.
type judge struct {
	functions *callback.Instance
	problem   *nlp.Problem
	noise     *callback.Noise
	settings  nlp.Settings

	residual, errors []float64
}

func (s *Solver) newJudge(noise *callback.Noise) *judge {
	n, _ := s.functions.Problem.Size()
	return &judge{
		functions: s.functions, problem: s.functions.Problem, noise: noise, settings: s.options.Settings.WithDefaults(),
		residual: make([]float64, n), errors: make([]float64, n),
	}
}

// finding is what a judge makes of a point.
type finding struct {
	// excess is at most 1 if noise and the tolerance explain every error; rowExcess is the same for the rows alone.
	excess, rowExcess float64
	// error is the most that may be left, seen or hidden by noise, as the tolerance measures it.
	error float64
	// blur is the same relative to the functions' ranges.
	blur float64
	// level is the noise in the Lagrangian.
	level float64
}

// isSettled reports whether a point is optimal to within so many times the noise, and that says something.
func (f *finding) isSettled(times float64) bool { return f.excess <= times && f.blur <= vaguest }

// unit returns what the tolerance is relative to, for a function of some value and range. A
// range alone will not do, since one steep direction can make it huge.
func unit(value, reach float64) float64 { return min(reach, max(1, math.Abs(value))) }

// examine judges a point of the minimised problem, with the functions and derivatives there.
// Errors in stationarity and complementarity are counted in what they are worth in the objective.
func (j *judge) examine(at nlp.Point, objective float64, rows, gradient, jacobian []float64) finding {
	p := j.problem
	f, gap := j.examineRows(at, rows, jacobian)
	reach := j.noise.Range[0]
	for v, g := range gradient {
		reach += math.Abs(g) * j.functions.Size(v, at.X[v])
	}
	if reach == 0 && j.noise.Level[0] == 0 { // there is no objective
		return f
	}
	allowed := share * j.settings.Tol * unit(objective, reach)

	floats.SubTo(j.residual, gradient, at.Z)
	p.Jacobian.AddMulT(j.residual, -1, jacobian, at.Lambda)
	j.functions.GradientErrors(j.errors, at.X, at.Lambda)
	var worth, squares, largest float64
	n := float64(len(at.X))
	for v, x := range at.X {
		size := j.functions.Size(v, x)
		seen, hidden := math.Abs(j.residual[v])*size, j.errors[v]*size
		excess := ratio(seen, hidden+allowed/n)
		worth, squares, largest = worth+seen+hidden, squares+excess*excess, max(largest, excess)
		gap += slack(x, p.Lower[v], p.Upper[v], at.Z[v], 0, size)
	}
	f.excess = max(f.excess, math.Sqrt(squares/n)/usualError, largest/largestError, ratio(gap, band*f.level+allowed))
	f.error, f.blur = max(f.error, ratio(worth+gap, unit(objective, reach))), max(f.blur, ratio(worth+gap, reach))
	return f
}

// examineRows returns the finding on the rows alone, and the worth of their errors in complementarity.
func (j *judge) examineRows(at nlp.Point, rows, jacobian []float64) (f finding, gap float64) {
	const rounding = 1e-14 // of the terms of a row
	p := j.problem
	f.level = j.noise.Level[0]
	for i, c := range rows {
		level, terms, lambda := j.noise.Level[1+i], 0.0, at.Lambda[i]
		for k, v := range p.Jacobian.Row(i) {
			terms += math.Abs(jacobian[int(p.Jacobian.Start[i])+k]) * j.functions.Size(int(v), at.X[v])
		}
		reach := max(terms, j.noise.Range[1+i])
		c += p.Omega[i] * lambda // where a soft row would be if it were hard
		if min(c-p.RowLower[i], p.RowUpper[i]-c) <= band*level {
			miss := max(0, math.Abs(nlp.Excess(c, p.RowLower[i], p.RowUpper[i]))-rounding*terms)
			f.rowExcess = max(f.rowExcess, ratio(miss, band*level+share*j.settings.Tol*unit(c, reach)))
			f.error, f.blur = max(f.error, ratio(miss+level, unit(c, reach))), max(f.blur, ratio(miss+level, reach))
		}
		gap += slack(c, p.RowLower[i], p.RowUpper[i], lambda, band*level, reach)
		f.level += math.Abs(lambda) * level
	}
	f.excess = f.rowExcess
	return f, gap
}

// slack returns what a multiplier is worth over the distance from v to the bound that its sign
// stands for. A margin is not counted, nor anything beyond the given reach.
func slack(v, lower, upper, multiplier, margin, reach float64) float64 {
	distance := v - lower
	if multiplier < 0 {
		distance = upper - v
	}
	return math.Abs(multiplier) * min(max(0, distance-margin), reach)
}

// ratio returns a/b, or 0 if a is 0.
func ratio(a, b float64) float64 {
	if a == 0 {
		return 0
	}
	return a / b
}

// turned returns a copy of a point with the multipliers of the minimised problem in place of
// the user's, or the other way round.
func (j *judge) turned(p nlp.Point) nlp.Point {
	p = nlp.Point{X: slices.Clone(p.X), Lambda: slices.Clone(p.Lambda), Z: slices.Clone(p.Z)}
	if j.problem.Maximize {
		floats.Scale(-1, p.Lambda)
		floats.Scale(-1, p.Z)
	}
	return p
}

// conclude gives a the verdict that new differences support, and reports whether that is final.
// tuned says that the method had differences that allowed for noise.
func (j *judge) conclude(a *solve.Answer, tuned bool) (final bool) {
	gradient, jacobian := make([]float64, len(a.X)), make([]float64, len(j.problem.Jacobian.Index))
	j.problem.FirstDerivatives(gradient, jacobian, a.X)
	f := j.examine(j.turned(a.Point), a.Objective, a.Rows, gradient, jacobian)
	if a.Status == nlp.Inconsistent && tuned && j.showsConflict(a) {
		a.Reason = j.describe()
		return true
	}
	a.Optimality, a.Conflicts, a.Global = f.error, nil, false
	switch {
	case f.error <= j.settings.Tol && j.meetsCaps(a):
		a.Status, a.Reason = nlp.Solved, ""
	case f.error <= j.settings.AcceptableTol, f.isSettled(recheck):
		a.Status, a.Reason = nlp.Acceptable, j.describe()+", and differences can show no more"
	case f.excess <= recheck:
		a.Status, a.Reason = nlp.Failed, j.describe()+", which hides whether this point is optimal; compute more digits, or supply derivatives"
	default:
		a.Status, a.Reason = nlp.Failed, "no step makes progress; "+j.describe()
	}
	return a.Status == nlp.Solved || f.isSettled(recheck) && tuned
}

// meetsCaps reports whether an answer is within the user's own caps. Only the method measures the dual ones.
func (j *judge) meetsCaps(a *solve.Answer) bool {
	s := &j.settings
	return (s.ViolationTol == 0 || a.Violation <= s.ViolationTol) && (s.DualTol == 0 && s.ComplementTol == 0 || a.Status == nlp.Solved)
}

// showsConflict reports whether some row at odds is missed by far more than its noise, and
// none of them has a slope that noise hides.
func (j *judge) showsConflict(a *solve.Answer) (shown bool) {
	for _, c := range a.Conflicts {
		if c.Bound {
			continue
		}
		level := j.noise.Level[1+c.Index]
		if band*level > vaguest*j.noise.Range[1+c.Index] {
			return false
		}
		shown = shown || band*level < vaguest*math.Abs(c.Amount)
	}
	return shown
}

// describe names the function with the most noise for its range.
func (j *judge) describe() string {
	worst, level, reach := 0, j.noise.Level, j.noise.Range
	for i := range level {
		if ratio(level[i], reach[i]) > ratio(level[worst], reach[worst]) {
			worst = i
		}
	}
	return fmt.Sprintf("%s has noise or rounding of about %.1g", j.problem.Names.Row(worst-1), level[worst])
}

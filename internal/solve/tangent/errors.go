package tangent

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"

	"github.com/malm-solver/malm/internal/linalg/vec"
)

// Errors says how well the data determine the unknowns of a fit. A figure that does not exist is NaN.
type Errors struct {
	Standard       []float64 // of each unknown
	OnBound        []int     // the unknowns that a bound holds
	Unidentifiable [][]int   // groups of unknowns that can move together without changing the fit
	Warnings       []string

	// Estimated reports that the variance comes from the residuals, and not from the ω of soft rows.
	Estimated bool
	// ChiSquare is the sum of the squared residuals, each over its ω, or with its weight in the objective.
	ChiSquare float64
	// Freedom is the number of residuals less that of the directions which they determine. It is NaN
	// where residuals are integrated over time.
	Freedom float64

	// Modes are changes of all the model's variables, whose outer products add up to their covariance.
	// Complete reports that this holds beyond the user's unknowns.
	Modes    [][]float64
	Complete bool

	first int
	flats [][]float64 // in the units of the reduction
	units []float64   // of the user's unknowns there
	rows  [][]float64 // the part of each unknown in each mode
}

// FindErrors returns the errors of a fit, from the Gauss-Newton matrix on its active constraints.
func FindErrors(ctx context.Context, at Solved) (*Errors, error) {
	first, count := at.unknowns()
	written := len(at.Model.Rows)
	at, err := asRows(at)
	if err = errors.Join(err, CheckUnknowns(count)); err != nil {
		return nil, err
	}
	l, err := newLocal(at)
	if err == nil {
		err = l.holdActive(ctx)
	}
	if err != nil {
		return nil, err
	}
	e := &Errors{first: first}
	data, countable := e.sortResiduals(l, written)
	if len(data) == 0 {
		return nil, ErrNoFit
	}
	r, err := newReduction(ctx, l, data)
	if err != nil {
		return nil, err
	}
	if err = e.findModes(ctx, r, countable); err != nil {
		return nil, err
	}
	e.scaleModes(r)
	e.describe(l)
	return e, nil
}

// holdActive makes the active inequalities firm, those with no multiplier too.
func (l *local) holdActive(ctx context.Context) error {
	found := false
	for i := range l.c {
		found = found || l.isInequality(i)
	}
	if !found {
		return nil
	}
	s, err := newSystem(l, l.problem.Hessian)
	if err != nil {
		return err
	}
	s.equilibrate()
	err = s.findActive(ctx, func(int) bool { return true })
	for i, g := range l.grips {
		// A state that only comes near its bound, as it decays, says nothing about the unknowns.
		if g == weak && l.isUsers(i) {
			l.grips[i] = firm
		}
	}
	return err
}

// sortResiduals returns the soft rows that are the user's residuals, and whether their number means anything.
// Rows from written on were squares of the objective.
func (e *Errors) sortResiduals(l *local, written int) (data []int, countable bool) {
	e.Estimated, countable = true, l.Mesh == nil || !l.Mesh.Integral
	for i, g := range l.grips {
		onPath := l.Mesh != nil && i < l.Mesh.FirstPoint
		switch {
		case g != soft:
		case l.isExact(i):
			l.grips[i] = firm
		case onPath || i >= written || l.isUsers(i):
			data = append(data, i)
			e.ChiSquare += vec.Square(l.c[i]-l.bound(i)) / l.omega[i]
			e.Estimated, countable = e.Estimated && i >= written, countable && !onPath
		}
	}
	return data, countable
}

func (e *Errors) findModes(ctx context.Context, r *reduction, countable bool) error {
	directions, err := r.allowed(ctx)
	if err != nil {
		return err
	}
	if e.Modes, e.flats, err = r.split(directions); err != nil {
		return err
	}
	if e.Complete = r.Mesh == nil; !e.Complete && countable {
		var hidden [][]float64
		hidden, e.Complete, err = r.hiddenModes(ctx, directions)
		e.Modes = append(e.Modes, hidden...)
	}
	if e.Freedom = math.NaN(); e.Complete {
		e.Freedom = float64(len(r.data) - len(e.Modes))
	}
	return err
}

// scaleModes takes the modes to the model's units, and to the size of the noise.
func (e *Errors) scaleModes(r *reduction) {
	gain := 1.0
	if r.Mesh != nil {
		gain = r.Mesh.Gain
	}
	variance := gain
	if e.Estimated {
		if variance = e.ChiSquare / e.Freedom; e.Freedom <= 0 {
			variance = math.NaN()
		}
		gain *= 2 // a square w·r² is a row with ω = 1/2w
	}
	e.ChiSquare /= gain
	_, count := r.unknowns()
	e.units, e.rows = r.column[e.first:][:count], make([][]float64, count)
	for _, mode := range e.Modes {
		floats.Mul(mode, r.column)
		floats.Scale(r.unit*math.Sqrt(variance), mode)
		for j := range e.rows {
			e.rows[j] = append(e.rows[j], mode[e.first+j])
		}
	}
}

// involved is the share of a flat direction from which an unknown counts as part of it.
const involved = 1e-4

func (e *Errors) describe(l *local) {
	e.Standard = make([]float64, len(e.rows))
	for j, row := range e.rows {
		e.Standard[j] = floats.Norm(row, 2)
	}
	names := func(unknowns []int) string {
		var list []string
		for _, j := range unknowns {
			list, e.Standard[j] = append(list, l.Model.Names.Var(e.first+j)), math.NaN()
		}
		return listed(list)
	}
	warn := func(format string, args ...any) { e.Warnings = append(e.Warnings, fmt.Sprintf(format, args...)) }
	for k, j := range l.bounded {
		if i := l.rows + k; l.grips[i] == firm && l.isUsers(i) {
			e.OnBound = append(e.OnBound, j-e.first)
		}
	}
	if e.OnBound != nil {
		warn("no standard error for what rests on a bound, and those of the others hold only while it stays there: %s", names(e.OnBound))
	}
	for _, group := range e.groups() {
		if e.Unidentifiable = append(e.Unidentifiable, group); len(group) == 1 {
			warn("the data do not determine %s, so it has no standard error", names(group))
		} else {
			warn("the data cannot tell %s apart, so they have no standard errors", names(group))
		}
	}
	// Beyond these a reduced χ² is no chance: one below 1/10 comes once in 60 fits with 4 degrees of freedom.
	const farOff, enough = 10, 4
	switch reduced := e.ChiSquare / e.Freedom; {
	case e.Estimated && !(e.Freedom > 0):
		warn("there are no standard errors, because no degrees of freedom are left to estimate the variance from; state it with omega")
	case !e.Estimated && e.Freedom >= enough && (reduced > farOff || reduced < 1.0/farOff):
		warn("the standard errors take each omega for a variance, but χ² per degree of freedom is %.3g; if the model is right, multiply them by %.3g", reduced, math.Sqrt(reduced))
	}
}

// groups returns the sets of unknowns that the flat directions link.
func (e *Errors) groups() (groups [][]int) {
	parts := make([][]float64, len(e.rows)) // of each unknown, in each flat direction
	for j := range parts {
		for _, flat := range e.flats {
			parts[j] = append(parts[j], flat[e.first+j])
		}
	}
	sizes, taken := make([]float64, len(parts)), make([]bool, len(parts))
	for j, part := range parts {
		sizes[j] = floats.Norm(part, 2)
		taken[j] = sizes[j] <= involved
	}
	for j := range parts {
		if taken[j] {
			continue
		}
		group := []int{j}
		taken[j] = true
		for next := 0; next < len(group); next++ {
			for k, a := range parts {
				if b := group[next]; !taken[k] && math.Abs(floats.Dot(a, parts[b])) > involved*sizes[k]*sizes[b] {
					group, taken[k] = append(group, k), true
				}
			}
		}
		slices.Sort(group)
		groups = append(groups, group)
	}
	return groups
}

// Rescale multiplies each unknown by a factor, as from the units of a transcription to the user's.
func (e *Errors) Rescale(factors []float64) {
	floats.Mul(e.Standard, factors)
	floats.Mul(e.units, factors)
	for j, row := range e.rows {
		floats.Scale(factors[j], row)
	}
}

// Of returns the standard error of a function of the unknowns, given its gradient. That exists for
// the product of two unknowns, say, even if the data cannot tell them apart.
func (e *Errors) Of(gradient []float64) float64 { return floats.Norm(e.spread(gradient), 2) }

// CorrelationOf returns the correlation of two functions of the unknowns, given their gradients.
func (e *Errors) CorrelationOf(a, b []float64) float64 { return cosine(e.spread(a), e.spread(b)) }

// Correlation returns that of two unknowns.
func (e *Errors) Correlation(j, k int) float64 {
	switch {
	case !(e.Standard[j] > 0 && e.Standard[k] > 0):
		return math.NaN()
	case j == k:
		return 1
	}
	return cosine(e.rows[j], e.rows[k])
}

func cosine(a, b []float64) float64 {
	if len(a) != len(b) {
		return math.NaN()
	}
	return vec.Clamp(floats.Dot(a, b)/floats.Norm(a, 2)/floats.Norm(b, 2), -1, 1)
}

// spread returns the change of a function in each mode, or NaN if it changes along a flat direction.
func (e *Errors) spread(gradient []float64) []float64 {
	scaled := floats.MulTo(make([]float64, len(gradient)), gradient, e.units)
	for _, flat := range e.flats {
		if math.Abs(floats.Dot(scaled, flat[e.first:][:len(scaled)])) > involved*floats.Norm(scaled, 2) {
			return []float64{math.NaN()}
		}
	}
	return combine(e.rows, gradient)
}

// Reach returns how many standard errors make half of a 95% interval: Student's t where the variance is estimated.
func (e *Errors) Reach() float64 {
	const outside = 0.05
	if !e.Estimated || !(e.Freedom > 0) {
		return math.Sqrt2 * math.Erfcinv(outside)
	}
	return math.Sqrt(e.Freedom * (1/mathext.InvRegIncBeta(e.Freedom/2, 0.5, outside) - 1))
}

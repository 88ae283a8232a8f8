// Package tangent says how far a solution can be trusted, from the optimality conditions
// linearised at it: its derivatives with respect to a model's numbers, and the standard errors of a fit.
//
// It factors a Newton matrix of its own. The method's last one belongs to a rewritten model, and
// holds barrier terms and damping that would bias both answers.
package tangent

import (
	"errors"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/linalg/sparse"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/ad"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve/lift"
)

// Solved is a model with a solution of it.
type Solved struct {
	Model *model.Model
	*nlp.Solution
	Threads int
	Mesh    *Mesh // nil unless the model transcribes a problem in time
}

// Mesh tells the parts of a transcription that the user wrote from those that stand for functions of time.
// The variables of a transcription are scaled to about 1.
type Mesh struct {
	FirstStatic, Statics int // the user's static unknowns, among the variables
	FirstPoint, Points   int // the user's static constraints, among the rows

	Gain     float64            // the factor on the cost and on the penalties
	Exact    func(row int) bool // of a path row: its ω stands for 0
	Integral bool               // the cost has one
}

// unknowns returns the range of the variables that the user asks about.
func (s Solved) unknowns() (first, count int) {
	if s.Mesh != nil {
		return s.Mesh.FirstStatic, s.Mesh.Statics
	}
	return 0, len(s.Model.Lower)
}

// The reasons for which a solution has no tangent.
var (
	errUnsolved   = errors.New("the model was not solved")
	errCorner     = errors.New("the solution lies on a corner of abs, min, max or a norm")
	errComplement = errors.New("the model has complementarity conditions")
	errUndefined  = errors.New("the model's derivatives are not finite at the solution")
	errNoMinimum  = errors.New("the second derivatives show that the solution is not a strict local optimum")
)

func (s Solved) check() error {
	switch {
	case !s.Status.OK():
		return errUnsolved
	case len(s.Model.Complements) > 0:
		return errComplement
	case s.OnKink:
		return errCorner
	}
	return nil
}

// grip is the way in which a row holds the solution.
type grip uint8

const (
	loose  grip = iota // not at all
	firm               // an equation, or an inequality that is active
	soft               // by its penalty
	weak               // on its bound, with no multiplier
	barred             // as in the barrier method, by its multiplier over its slack
)

// local is a model at a point, as a minimisation. The bounds of the variables are further
// rows, after those of the model and those that lifting adds.
type local struct {
	Solved
	problem *nlp.Problem
	n, rows int   // of the problem
	bounded []int // the variable of each further row
	pattern sparse.Pattern

	x, lambda                   []float64
	c, lower, upper, omega      []float64
	gradient, jacobian, hessian []float64

	grips   []grip
	atUpper []bool // which bound of each row counts
}

func newLocal(s Solved) (*local, error) {
	if err := s.check(); err != nil {
		return nil, err
	}
	compiled, at, err := lift.CompileAt(s.Model, ad.Options{Threads: s.Threads}, s.Point)
	if err != nil {
		return nil, err
	}
	p := &compiled.Problem
	l := &local{
		Solved: s, problem: p, x: slices.Clone(at.X), lambda: slices.Clone(at.Lambda),
		lower: slices.Clone(p.RowLower), upper: slices.Clone(p.RowUpper), omega: slices.Clone(p.Omega),
		pattern: sparse.Pattern{Start: append([]int32{0}, p.Jacobian.Start[min(1, len(p.Jacobian.Start)):]...), Index: slices.Clone(p.Jacobian.Index)},
	}
	l.n, l.rows = p.Size()
	for j := range l.n {
		if vec.IsFinite(p.Lower[j]) || vec.IsFinite(p.Upper[j]) {
			l.bounded, l.lambda = append(l.bounded, j), append(l.lambda, at.Z[j])
			l.lower, l.upper, l.omega = append(l.lower, p.Lower[j]), append(l.upper, p.Upper[j]), append(l.omega, 0)
			l.pattern.Index = append(l.pattern.Index, int32(j))
			l.pattern.Start = append(l.pattern.Start, int32(len(l.pattern.Index)))
		}
	}
	for i := range l.lambda {
		l.lambda[i] *= s.Model.Sense()
	}
	l.c, l.gradient, l.hessian = make([]float64, len(l.lambda)), make([]float64, l.n), make([]float64, len(p.Hessian.Index))
	l.jacobian = slices.Repeat([]float64{1}, len(l.pattern.Index))
	if !l.evaluate() {
		return nil, errUndefined
	}
	l.sortRows()
	return l, nil
}

// evaluate computes the functions and their derivatives, and reports whether they are finite.
func (l *local) evaluate() bool {
	p := l.problem
	p.Values(l.c[:l.rows], l.x)
	for k, j := range l.bounded {
		l.c[l.rows+k] = l.x[j]
	}
	p.FirstDerivatives(l.gradient, l.jacobian[:len(p.Jacobian.Index)], l.x)
	p.SecondDerivatives(l.hessian, l.x, 1, l.lambda[:l.rows])
	return vec.AllFinite(l.c) && vec.AllFinite(l.gradient) && vec.AllFinite(l.jacobian) && vec.AllFinite(l.hessian)
}

// sortRows gives each row the grip that it had on the method.
func (l *local) sortRows() {
	l.grips, l.atUpper = make([]grip, len(l.c)), make([]bool, len(l.c))
	for i, c := range l.c {
		lower, upper := l.lower[i], l.upper[i]
		l.atUpper[i] = upper-c < c-lower
		switch {
		case l.omega[i] > 0 && (lower == upper || nlp.Excess(c, lower, upper) != 0):
			l.grips[i] = soft
		case l.omega[i] > 0 || !vec.IsFinite(l.bound(i)):
			l.lambda[i] = 0
		case lower == upper:
			l.grips[i] = firm
		case l.lambda[i] != 0 && (l.lambda[i] < 0) == l.atUpper[i]:
			l.grips[i] = barred
		default: // the multiplier is nil, or a trace of the far bound's
			l.lambda[i] = 0
		}
	}
}

func (l *local) bound(i int) float64 {
	if l.atUpper[i] {
		return l.upper[i]
	}
	return l.lower[i]
}

// inward is the sign of a step from the bound of row i into its interval.
func (l *local) inward(i int) float64 {
	if l.atUpper[i] {
		return -1
	}
	return 1
}

func (l *local) slack(i int) float64 { return max(0, l.inward(i)*(l.c[i]-l.bound(i))) }

// holds reports whether row i is in the Newton matrix.
func (l *local) holds(i int) bool { return l.grips[i] != loose && l.grips[i] != weak }

// give returns how far row i yields to a change in its multiplier.
func (l *local) give(i int) float64 {
	if l.grips[i] == barred {
		return l.slack(i) / math.Abs(l.lambda[i])
	}
	return l.omega[i]
}

// row returns the columns and the values of a row of the Jacobian.
func (l *local) row(i int) ([]int32, []float64) {
	return l.pattern.Row(i), l.jacobian[l.pattern.Start[i]:l.pattern.Start[i+1]]
}

// isUsers reports whether the user wrote row i as it stands, or bounded its variable.
func (l *local) isUsers(i int) bool {
	switch first, count := l.unknowns(); {
	case i >= l.rows:
		j := l.bounded[i-l.rows]
		return j >= first && j < first+count
	case l.Mesh != nil:
		return i >= l.Mesh.FirstPoint && i < l.Mesh.FirstPoint+l.Mesh.Points
	}
	return i < len(l.Model.Rows)
}

// isExact reports whether row i samples an equation in time, and is soft only to be solved.
func (l *local) isExact(i int) bool {
	return l.Mesh != nil && l.grips[i] == soft && i < l.Mesh.FirstPoint && l.Mesh.Exact(i)
}

func (l *local) rowName(i int) string {
	if i >= l.rows {
		return "the bound on " + l.Model.Names.Var(l.bounded[i-l.rows])
	}
	return l.Model.Names.Row(i)
}

// residuals returns the errors in the optimality conditions: of each variable, and then of each row.
func (l *local) residuals() []float64 {
	r := make([]float64, l.n+len(l.c))
	copy(r, l.gradient)
	l.pattern.AddMulT(r[:l.n], -1, l.jacobian, l.lambda)
	for i, c := range l.c {
		if l.holds(i) {
			r[l.n+i] = c - l.bound(i) + l.omega[i]*l.lambda[i]
		}
	}
	return r
}

package rewrite

import (
	"context"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/nlp"
)

// Extension is a model in which some nodes have become variables, with rows that tie each
// to its meaning. Both follow the original's own. It is a Solver of the original.
type Extension struct {
	Original, Model *model.Model
	Reading         *Reading  // of the original: at the start during a solve, and at the answer after it
	Sizes           *Sizes    // of the original, over its guess and the answers so far
	Start           nlp.Point // of the extended model, while Place and Share complete it
	Inner           *Answer   // of the extended model, after a solve

	// Place, if set, starts the further variables of node k, and may move its own.
	Place func(k int, warm bool, own *float64, further []float64)
	// Share completes a warm start with the multipliers of the rows of node k, which must cancel
	// the node's weight. If it returns true it has passed that weight on to the node's operands.
	Share func(k int, weight float64, lambda []float64) bool

	nodes              []expr.ID
	firstVar, firstRow []int // of each node's further variables and of its rows, and then the totals
	solver             Solver
	tol                float64
	answer             Answer
}

// Extend makes variables of some nodes of m, which are in increasing order. It calls tie
// for each in turn, with the new variable's number and a node that computes what it stands for.
// That adds the rows, and any further variables.
func Extend(m *model.Model, nodes []expr.ID, tie func(extended *model.Model, k, variable int, meaning expr.ID)) *Extension {
	extended, meanings := m.Detach(nodes)
	e := &Extension{Original: m, Model: extended, Reading: NewReading(m), nodes: nodes}
	e.Sizes = NewSizes(e.Reading)
	for k, meaning := range meanings {
		e.firstVar, e.firstRow = append(e.firstVar, len(extended.Lower)), append(e.firstRow, len(extended.Rows))
		tie(extended, k, e.Variable(k), meaning)
	}
	e.firstVar, e.firstRow = append(e.firstVar, len(extended.Lower)), append(e.firstRow, len(extended.Rows))
	n, rows := len(extended.Lower), len(extended.Rows)
	e.Start = nlp.Point{X: make([]float64, n), Lambda: make([]float64, rows), Z: make([]float64, n)}
	return e
}

// Minus returns the function f − x, for variable number x.
func Minus(f expr.ID, x int) model.Function {
	return model.Function{Expr: f, Linear: []model.Term{{Var: int32(x), Coef: -1}}}
}

// Prepare takes the extended model along the rest of the path.
func (e *Extension) Prepare(rest Path) (err error) {
	e.solver, err = rest.Prepare(e.Model)
	e.tol = rest.Settings.Tol
	return err
}

// Variable returns the number of the variable that node k has become.
func (e *Extension) Variable(k int) int { return len(e.Original.Lower) + k }

// Vars returns the part of a vector over the extended variables that has the further ones of node k.
func (e *Extension) Vars(k int, all []float64) []float64 { return all[e.firstVar[k]:e.firstVar[k+1]] }

// Rows returns the part of a vector over the extended rows that belongs to node k.
func (e *Extension) Rows(k int, all []float64) []float64 { return all[e.firstRow[k]:e.firstRow[k+1]] }

// Solve solves the original model by way of the extended one.
func (e *Extension) Solve(ctx context.Context, start Start) (*Answer, error) {
	start.Point = e.Forth(start.Point)
	return e.SolveExtended(ctx, start)
}

// Forth returns the point of the extended model that a point of the original stands for.
// The next call overwrites it.
func (e *Extension) Forth(from nlp.Point) nlp.Point {
	e.Model.Follow(e.Original)
	e.Reading.At(from.X)
	to := nlp.Point{X: e.Start.X}
	added := to.X[copy(to.X, from.X):]
	for k, id := range e.nodes {
		if added[k] = e.Reading.Values[id]; !vec.IsFinite(added[k]) {
			added[k] = 0
		}
		if e.Place != nil {
			e.Place(k, from.Lambda != nil, &added[k], e.Vars(k, to.X))
		}
	}
	dropNotFinite(added)
	if from.Z != nil {
		to.Z = e.Start.Z
		clear(to.Z[copy(to.Z, from.Z):])
	}
	if from.Lambda != nil {
		to.Lambda = e.Start.Lambda
		clear(to.Lambda[copy(to.Lambda, from.Lambda):])
		k := len(e.nodes)
		e.Reading.Weigh(to.Lambda, func(id expr.ID) bool {
			if k == 0 || id != e.nodes[k-1] {
				return false
			}
			k--
			return e.Share(k, e.Reading.Weights[id], e.Rows(k, to.Lambda))
		})
		dropNotFinite(to.Lambda)
	}
	return to
}

func dropNotFinite(v []float64) {
	for i := range v {
		if !vec.IsFinite(v[i]) {
			v[i] = 0
		}
	}
}

// SolveExtended is Solve from a point of the extended model.
func (e *Extension) SolveExtended(ctx context.Context, start Start) (*Answer, error) {
	inner, err := e.solver.Solve(ctx, start)
	if err != nil {
		return nil, err
	}
	n, m := len(e.Original.Lower), len(e.Original.Rows)
	a, rows := &e.answer, e.answer.Rows
	e.Inner, *a = inner, *inner
	a.X, a.Z, a.Lambda, a.Rows = inner.X[:n], inner.Z[:n], inner.Lambda[:m], slices.Grow(rows[:0], m)[:m]
	e.Reading.Describe(&a.Solution)
	a.Extended = true
	if a.Status.OK() {
		e.Sizes.Grow(e.Reading)
		e.verify(a)
	}
	return a, nil
}

// verify withdraws a success if what is left in the added rows has grown, on its way to the
// original's functions, beyond anything that a solve leaves. An unstable recurrence can do that.
func (e *Extension) verify(a *Answer) {
	m := e.Original
	check := func(row int, worsening, size float64) {
		if a.Status.OK() && !(worsening <= math.Sqrt(e.tol)*size) {
			a.Status, a.Reason = nlp.Failed, "a rewritten form of the model was solved, but as written "+m.Names.Row(row)+" comes out differently"
		}
	}
	for i, c := range a.Rows {
		lower, upper := m.RowLower[i], m.RowUpper[i]
		check(i, math.Abs(nlp.Excess(c, lower, upper))-math.Abs(nlp.Excess(e.Inner.Rows[i], lower, upper)), e.Sizes.Row(i))
	}
	check(nlp.Objective, m.Sense()*(a.Objective-e.Inner.Objective), e.Sizes.Function(m.Objective))
}

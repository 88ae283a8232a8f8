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
	Model   *model.Model // the extended one
	Reading *Reading     // of the original: at the start during a solve, and at the answer after it
	Inner   *Answer      // of the extended model, after a solve

	// Share completes a warm start with the multipliers of the rows of node k, which must cancel
	// the node's weight. If it returns true it has passed that weight on to the node's operands.
	Share func(k int, weight float64, lambda []float64) bool

	original *model.Model
	nodes    []expr.ID
	firstRow []int // of each node, and then the number of rows
	solver   Solver
	noise    float64
	start    nlp.Point
	answer   Answer
}

// Extend makes variables of some nodes of m, which are in increasing order. It calls tie
// for each in turn, with the new variable's number and a node that computes what it stands for.
func Extend(m *model.Model, nodes []expr.ID, tie func(extended *model.Model, k, variable int, meaning expr.ID)) *Extension {
	extended, meanings := m.Detach(nodes)
	e := &Extension{Model: extended, Reading: NewReading(m), original: m, nodes: nodes}
	for k, meaning := range meanings {
		e.firstRow = append(e.firstRow, len(extended.Rows))
		tie(extended, k, len(m.Lower)+k, meaning)
	}
	e.firstRow = append(e.firstRow, len(extended.Rows))
	n, rows := len(extended.Lower), len(extended.Rows)
	e.start = nlp.Point{X: make([]float64, n), Lambda: make([]float64, rows), Z: make([]float64, n)}
	return e
}

// Minus returns the function f − x, for variable number x.
func Minus(f expr.ID, x int) model.Function {
	return model.Function{Expr: f, Linear: []model.Term{{Var: int32(x), Coef: -1}}}
}

// Prepare takes the extended model along the rest of the path.
func (e *Extension) Prepare(rest Path) (err error) {
	e.solver, err = rest.Prepare(e.Model)
	e.noise = rest.Noise()
	return err
}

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
	e.Model.Follow(e.original)
	e.Reading.At(from.X)
	to := nlp.Point{X: e.start.X}
	added := to.X[copy(to.X, from.X):]
	for k, id := range e.nodes {
		if added[k] = e.Reading.Values[id]; !vec.IsFinite(added[k]) {
			added[k] = 0
		}
	}
	if from.Z != nil {
		to.Z = e.start.Z
		clear(to.Z[copy(to.Z, from.Z):])
	}
	if from.Lambda != nil {
		to.Lambda = e.start.Lambda
		clear(to.Lambda[copy(to.Lambda, from.Lambda):])
		k := len(e.nodes)
		e.Reading.Weigh(to.Lambda, func(id expr.ID) bool {
			if k == 0 || id != e.nodes[k-1] {
				return false
			}
			k--
			return e.Share(k, e.Reading.Weights[id], e.Rows(k, to.Lambda))
		})
	}
	return to
}

// SolveExtended is Solve from a point of the extended model.
func (e *Extension) SolveExtended(ctx context.Context, start Start) (*Answer, error) {
	inner, err := e.solver.Solve(ctx, start)
	if err != nil {
		return nil, err
	}
	n, m := len(e.original.Lower), len(e.original.Rows)
	a, rows := &e.answer, e.answer.Rows
	e.Inner, *a = inner, *inner
	a.X, a.Z, a.Lambda, a.Rows = inner.X[:n], inner.Z[:n], inner.Lambda[:m], slices.Grow(rows[:0], m)[:m]
	e.Reading.Describe(&a.Solution)
	a.Strained = a.Strained || a.Status == nlp.Inconsistent && e.gaveWay(inner.Rows)
	return a, nil
}

// gaveWay reports whether an added row is not met.
func (e *Extension) gaveWay(rows []float64) bool {
	for i := len(e.original.Rows); i < len(rows); i++ {
		if math.Abs(nlp.Excess(rows[i], e.Model.RowLower[i], e.Model.RowUpper[i])) > e.noise {
			return true
		}
	}
	return false
}

// Package cone solves models whose optimum may lie at the apex of a norm, ‖u‖ = sqrt(Σuᵢ²),
// where it has no derivative.
//
// The norm becomes a length t ≥ 0, with a direction v and the rows u = t·v and Σvᵢ² ≤ 1. They
// are smooth and independent even at the apex, and their central path is that of the
// second-order cone. They say ‖u‖ ≤ t, which is exact where a smaller norm can only help.
// Elsewhere Σvᵢ² = 1 makes them so.
package cone

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/solve/algebra"
	"github.com/malm-solver/malm/internal/solve/rewrite"
)

const (
	// mostComponents is the longest norm that is rewritten before it has given trouble. Longer ones
	// are the residuals of fits, which seldom vanish, and which would cost a row for each datum.
	mostComponents = 100
)

// norm is a node that is the Euclidean norm of its components.
type norm struct {
	node       expr.ID
	owner      int
	components []algebra.Product
	convex     bool
}

// leastSquare returns the lower bound on Σvᵢ².
func (n norm) leastSquare() float64 {
	if n.convex {
		return math.Inf(-1)
	}
	return 1
}

// Step is the rewrite.
func Step(m *model.Model, rest rewrite.Path) (rewrite.Solver, error) {
	if !m.Graph.Has(expr.Sqrt) {
		return rest.Prepare(m)
	}
	view := algebra.NewView(m)
	solver, err := prepare(m, find(m, view, rest), rest)
	return rewrite.WhileSignsHold(solver, m, view.Signed, func() (rewrite.Solver, error) { return Step(m, rest) }), err
}

// find returns the norms to rewrite now, and tells the path of those that it leaves.
func find(m *model.Model, view *algebra.View, rest rewrite.Path) (norms []norm) {
	read := func(id expr.ID) (components []algebra.Product, rounded bool) {
		components = view.Squares(m.Graph.Node(id).A)
		return components, slices.ContainsFunc(components, view.IsConstant) // then it has no apex, but may come close
	}
	var left, unread []expr.ID
	for k, use := range view.Uses(m, algebra.IsRoot) {
		n := norm{node: expr.ID(k), owner: int(use.Owner), convex: use.IsConvex(expr.Sqrt)}
		if use.Pull&algebra.Down == 0 || !algebra.IsRoot(m.Graph, n.node) {
			continue // one that is only pulled up moves away from its apex
		}
		if !n.convex && !rest.Thorough {
			unread = append(unread, n.node)
			continue
		}
		var rounded bool
		switch n.components, rounded = read(n.node); {
		case n.components == nil, rounded && !n.convex:
		case rest.Thorough, !rounded && len(n.components) <= mostComponents:
			norms = append(norms, n)
		default:
			left = append(left, n.node)
		}
	}
	if len(left)+len(unread) > 0 {
		rest.Leave(func() []expr.ID {
			return append(left, slices.DeleteFunc(unread, func(id expr.ID) bool {
				components, rounded := read(id)
				return components == nil || rounded
			})...)
		})
	}
	return norms
}

// polar solves a model by way of one with a length and a direction for each norm.
type polar struct {
	*rewrite.Extension
	norms  []norm
	sense  float64
	tol    float64
	forces []float64 // the extended model's multipliers at the last solution, which no point at an apex shows
}

func prepare(m *model.Model, norms []norm, rest rewrite.Path) (rewrite.Solver, error) {
	if len(norms) == 0 {
		return rest.Prepare(m)
	}
	nodes := make([]expr.ID, len(norms))
	for k, n := range norms {
		nodes[k] = n.node
	}
	p := &polar{norms: norms, sense: m.Sense(), tol: rest.Settings.Tol}
	p.Extension = rewrite.Extend(m, nodes, func(smooth *model.Model, k, length int, _ expr.ID) {
		g, n, name := smooth.Graph, norms[k], "a norm in "+m.Names.Row(norms[k].owner)
		smooth.NameVar(length, name)
		smooth.Lower[length] = 0
		var squares []expr.ID
		for _, u := range n.components {
			v := smooth.AddVar("", math.Inf(-1), math.Inf(1), 0)
			smooth.AddRow(name, model.Function{Expr: g.Binary(expr.Sub, u.Build(g), g.Binary(expr.Mul, n.node, v))}, 0, 0, 0)
			squares = append(squares, g.Binary(expr.Mul, v, v))
		}
		smooth.AddRow(name, model.Function{Expr: g.Sum(squares...)}, n.leastSquare(), 1, 0)
	})
	p.Place, p.Share = p.place, p.share
	p.forces = make([]float64, len(p.Model.Rows))
	return p, p.Prepare(rest)
}

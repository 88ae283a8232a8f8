package rewrite

import (
	"cmp"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
)

// inferences is how many times sizes are handed on from the variables that have one to those
// that they meet in a sum. A variable further than that from any number of the model is rare.
const inferences = 3

// Sizes says how large the parts of a model are, in whatever units it has. A rewrite measures
// "near a corner" against them. The size of a sum is that of its terms, so it survives their
// cancelling; and no size ever falls, so it survives their vanishing.
type Sizes struct {
	Vars, Nodes []float64
	model       *model.Model
}

// NewSizes takes the sizes of a model from its guess, at which it leaves the reading. A variable
// that is guessed 0 takes its size from the terms that it is added to, else from its bounds, else
// from the other variables.
func NewSizes(r *Reading) *Sizes {
	m := r.model
	s := &Sizes{Vars: make([]float64, len(m.Lower)), Nodes: make([]float64, m.Graph.Len()), model: m}
	r.At(m.Start)
	for j, guess := range m.Start {
		s.Vars[j] = math.Abs(guess)
	}
	for round := 0; round < inferences && slices.Contains(s.Vars, 0); round++ {
		s.measure(r)
		s.infer()
	}
	var all geometricMean
	for j, size := range s.Vars {
		s.Vars[j] = cmp.Or(size, max(finiteSize(m.Lower[j]), finiteSize(m.Upper[j])))
		all.add(s.Vars[j])
	}
	for j, size := range s.Vars {
		s.Vars[j] = cmp.Or(size, all.value(), 1)
	}
	s.measure(r)
	return s
}

// Grow takes in the point of a reading.
func (s *Sizes) Grow(r *Reading) {
	for j, x := range r.X {
		s.Vars[j] = max(s.Vars[j], finiteSize(x))
	}
	s.measure(r)
}

// Function returns the size of one of the model's functions.
func (s *Sizes) Function(f model.Function) float64 {
	size := s.Nodes[f.Expr]
	for _, term := range f.Linear {
		size += math.Abs(term.Coef) * s.Vars[term.Var]
	}
	return size
}

// Row returns the size of a row, its bounds included.
func (s *Sizes) Row(i int) float64 {
	m := s.model
	lower, upper := finiteSize(m.RowLower[i]), finiteSize(m.RowUpper[i])
	return s.Function(m.Rows[i]) + cmp.Or(min(lower, upper), lower, upper) // a far bound may only stand for none
}

func finiteSize(v float64) float64 {
	if !vec.IsFinite(v) {
		return 0
	}
	return math.Abs(v)
}

// measure passes the sizes of the variables up the graph.
func (s *Sizes) measure(r *Reading) {
	for id := range expr.ID(len(s.Nodes)) {
		s.Nodes[id] = max(s.Nodes[id], finiteSize(s.ofNode(id, r.Values)), finiteSize(r.Values[id]))
	}
}

func (s *Sizes) ofNode(id expr.ID, values []float64) (size float64) {
	g := s.model.Graph
	switch n := g.Node(id); n.Op {
	case expr.Var:
		return s.Vars[n.A]
	case expr.Sin:
		return min(s.Nodes[n.A], 1)
	case expr.Neg, expr.Abs, expr.Tanh, expr.Atan, expr.Sqrt:
		return n.Op.Apply(s.Nodes[n.A], 0)
	case expr.Add, expr.Sub:
		return s.Nodes[n.A] + s.Nodes[n.B]
	case expr.Min, expr.Max: // a far piece may only stand for none
		return cmp.Or(min(s.Nodes[n.A], s.Nodes[n.B]), s.Nodes[n.A], s.Nodes[n.B])
	case expr.Mul, expr.Div:
		return n.Op.Apply(s.Nodes[n.A], s.Nodes[n.B])
	case expr.Pow:
		if exponent, ok := g.Value(n.B); ok {
			return math.Pow(s.Nodes[n.A], exponent)
		}
	case expr.Log, expr.Log10, expr.Cos:
		return 1
	case expr.If:
		return max(s.Nodes[g.Operands(id)[1]], s.Nodes[g.Operands(id)[2]])
	case expr.Sum:
		for _, a := range g.Operands(id) {
			size += s.Nodes[a]
		}
		return size
	}
	return values[id]
}

// infer passes the size of each sum down to the variables in it that have none yet. The terms
// of the objective are not compared, so that a constant added to it changes nothing.
func (s *Sizes) infer() {
	m, g := s.model, s.model.Graph
	evidence, context := make([]geometricMean, len(s.Vars)), make([]float64, len(s.Nodes))
	ofObjective := make([]bool, len(s.Nodes))
	ofObjective[m.Objective.Expr] = true
	hand := func(id expr.ID, size float64) {
		if n := g.Node(id); n.Op == expr.Var {
			evidence[n.A].add(size)
		} else {
			context[id] = max(context[id], finiteSize(size))
		}
	}
	for i, row := range m.Rows {
		size := s.Row(i)
		hand(row.Expr, size)
		for _, term := range row.Linear {
			evidence[term.Var].add(size / math.Abs(term.Coef))
		}
	}
	var operands []expr.ID
	for id := expr.ID(len(s.Nodes) - 1); id > 0; id-- {
		size := context[id]
		if !ofObjective[id] {
			size = max(size, s.Nodes[id])
		}
		switch n := g.Node(id); n.Op {
		case expr.Add, expr.Sub, expr.Sum, expr.Neg, expr.Abs, expr.Min, expr.Max:
			operands = g.AppendOperands(operands[:0], id)
			isSum := n.Op == expr.Add || n.Op == expr.Sub || n.Op == expr.Sum
			if !isSum {
				size = max(size, s.Nodes[id])
			}
			for _, a := range operands {
				hand(a, size)
				ofObjective[a] = ofObjective[a] || ofObjective[id] && isSum
			}
		case expr.Mul:
			hand(n.A, size/s.Nodes[n.B])
			hand(n.B, size/s.Nodes[n.A])
		case expr.Div:
			hand(n.A, size*s.Nodes[n.B])
		case expr.Sqrt:
			hand(n.A, size*size)
		case expr.Pow:
			if exponent, ok := g.Value(n.B); ok {
				hand(n.A, math.Pow(size, 1/exponent))
			}
		default:
			if n.Op.IsUnary() {
				hand(n.A, 1) // the argument of such a function is a pure number
			}
		}
	}
	for j, size := range s.Vars {
		s.Vars[j] = cmp.Or(size, evidence[j].value())
	}
}

// geometricMean is that of the positive, finite numbers added, or 0 if there are none.
type geometricMean struct{ logs, count float64 }

func (g *geometricMean) add(size float64) {
	if finiteSize(size) > 0 {
		g.logs, g.count = g.logs+math.Log(size), g.count+1
	}
}

func (g *geometricMean) value() float64 {
	if g.count == 0 {
		return 0
	}
	return math.Exp(g.logs / g.count)
}

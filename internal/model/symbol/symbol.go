// Package symbol is what the public packages share behind their types: arithmetic
// on expression references, relations, attributes of variables and checks of options.
// Building an expression cannot return an error, so a misuse gives a faulty one, which
// spreads to all that is built on it until Resolve reports it.
package symbol

import (
	"errors"
	"math"

	"github.com/malm-solver/malm/internal/model/expr"
)

// Fault is the reason why an expression cannot be used. A faulty expression is a
// NaN whose payload is its Fault, which keeps sound expressions small.
type Fault uint8

// The faults. NotANumber is any NaN that carries none of the others.
const (
	NotANumber Fault = iota
	MixedModels
	BadOperand
	BadCondition
	UnequalLengths
	UnfitVectors
)

// faultBase is a quiet NaN that no arithmetic produces.
const faultBase = 0x7ffc_0000_0000_0000

// Ref returns the expression that stands for f.
func (f Fault) Ref() expr.Ref { return expr.Number(math.Float64frombits(faultBase + uint64(f))) }

// Error says what was done wrong.
func (f Fault) Error() string {
	return [...]string{
		NotANumber:     "a number in it is NaN",
		MixedModels:    "it mixes expressions of two models",
		BadOperand:     "an operand in it is neither an Expr nor a number",
		BadCondition:   "the condition of an If in it is the zero Relation, or can never hold",
		UnequalLengths: "Dot was given slices of different lengths",
		UnfitVectors:   "a function of vectors was given slices of different lengths than it needs",
	}[f]
}

// faultOf returns the fault of r, and whether it has one.
func faultOf(r expr.Ref) (Fault, bool) {
	v, _ := r.Constant()
	if code := math.Float64bits(v) - faultBase; code <= uint64(UnfitVectors) {
		return Fault(code), true
	}
	return NotANumber, math.IsNaN(v)
}

// Check reports whether r is sound, and either a number or an expression of g.
func Check(g *expr.Graph, r expr.Ref) error {
	if fault, ok := faultOf(r); ok {
		return fault
	}
	if r.Graph() != nil && r.Graph() != g {
		return errors.New("it belongs to another model")
	}
	return nil
}

// Resolve returns r as a node of g, or the reason why it cannot be one.
func Resolve(g *expr.Graph, r expr.Ref) (expr.ID, error) {
	if err := Check(g, r); err != nil {
		return expr.Zero, err
	}
	return r.In(g), nil
}

// Unary returns op(a).
func Unary(op expr.Op, a expr.Ref) expr.Ref {
	return combine(func(g *expr.Graph) expr.ID { return g.Unary(op, a.In(g)) }, a)
}

// Binary returns a op b.
func Binary(op expr.Op, a, b expr.Ref) expr.Ref {
	return combine(func(g *expr.Graph) expr.ID { return g.Binary(op, a.In(g), b.In(g)) }, a, b)
}

// Sum returns the sum of the terms.
func Sum(terms ...expr.Ref) expr.Ref {
	return combine(func(g *expr.Graph) expr.ID {
		var ids []expr.ID
		constant := expr.Zero
		for _, term := range terms {
			if term.Graph() == nil {
				constant = g.Binary(expr.Add, constant, term.In(g))
			} else {
				ids = append(ids, term.In(g))
			}
		}
		return g.Binary(expr.Add, g.Sum(ids...), constant)
	}, terms...)
}

// If returns then where condition is nonzero, and otherwise elsewhere.
func If(condition, then, otherwise expr.Ref) expr.Ref {
	return combine(func(g *expr.Graph) expr.ID {
		return g.If(condition.In(g), then.In(g), otherwise.In(g))
	}, condition, then, otherwise)
}

// Call returns f of some operands.
func Call(f expr.Function, operands ...expr.Ref) expr.Ref {
	return combine(func(g *expr.Graph) expr.ID {
		ids := make([]expr.ID, len(operands))
		for k, r := range operands {
			ids[k] = r.In(g)
		}
		return g.Call(f, ids...)
	}, operands...)
}

// combine runs build on the graph that the operands share. If they are all numbers
// so is the result, folded in a graph of its own.
func combine(build func(*expr.Graph) expr.ID, operands ...expr.Ref) expr.Ref {
	var g *expr.Graph
	for _, r := range operands {
		if _, faulty := faultOf(r); faulty {
			return r
		}
		if g == nil {
			g = r.Graph()
		} else if r.Graph() != nil && r.Graph() != g {
			return MixedModels.Ref()
		}
	}
	if g != nil {
		return g.Ref(build(g))
	}
	g = expr.NewGraph()
	return expr.Number(g.Eval(build(g), nil, nil))
}

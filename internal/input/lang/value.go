package lang

import (
	"fmt"
	"math"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model/expr"
)

// dependence is a set of the things that keep a value from being constant.
type dependence uint8

const (
	onVariable   dependence = 1 << iota // a static unknown
	onTime                              // the time itself
	onTrajectory                        // a state or a control, at the present time
	onSummary                           // a point value or an integral
	onParam                             // a param that changes between solves
	leftOut                             // marks an element that a condition left out
	absent                              // it has no value, for want of a cell of data
	reduced                             // it has lost a square that was absent

	gaps    = absent | reduced
	varying = onTime | onTrajectory
)

// value is the result of an expression. Constants stay out of the graph until an
// unknown meets them, so that index arithmetic leaves nothing behind.
type value struct {
	number float64 // if it is constant
	id     expr.ID // otherwise
	uses   dependence
}

func constant(number float64) value { return value{number: number} }

func (v value) isConstant() bool { return v.uses == 0 }

// place is where an expression stands, which limits what it may depend on.
type place uint8

const (
	anywhere place = iota
	theObjective
	theHorizon
	aTime
	aGuessInTime
	anIndex
	aFilter
	aBound
	aGuess
	aParam
	anOmega
	aHold
	aRounding
)

func (p place) forbids() dependence {
	switch p {
	case anywhere:
		return 0
	case aParam:
		return onVariable | varying | onSummary | gaps
	case anOmega:
		return onParam | onVariable | varying | onSummary
	case theObjective:
		return varying
	case aTime:
		return varying | onSummary
	case theHorizon:
		return varying | onSummary | gaps
	case aGuessInTime:
		return onTrajectory | onSummary | gaps
	}
	return onParam | onVariable | varying | onSummary | gaps
}

// rule returns what a place demands, and a way round it.
func (p place) rule(name string) (rule, hint string) {
	switch p {
	case theObjective:
		return "the objective must be one number",
			fmt.Sprintf("put it inside integral(...), or take it at one time, as in %s(T) with T the final time", name)
	case theHorizon:
		return "the ends of the time interval must be constants or vars", "for a free final time, declare var T above the time"
	case aTime:
		return "a value can be taken only at a fixed time", "there are no delays; for a product, write *"
	case aGuessInTime:
		return "a guess can depend only on the time, on vars and on constants", ""
	case anIndex:
		return "an index must be constant", ""
	case aFilter:
		return "the condition of a range must be constant", "use if(condition, a, b) inside the expression"
	case aBound:
		return "a bound must be constant", "write it as a constraint, on a line of its own"
	case aGuess:
		return "a guess must be constant", "name the number with a param, and use that in both places"
	case aParam:
		return "a param must be constant", "name an expression with let"
	case aHold:
		return "the period of a hold must be constant", ""
	case anOmega:
		return "omega must be constant", "weight the constraint's two sides instead"
	}
	return "floor, ceil and mod take only constants", "they jump, and the solver needs smooth functions"
}

// permit returns v, the value of the reference n, if it may stand in its place.
func (b *builder) permit(v shaped, n *node, in place) shaped {
	if v.uses != 0 && v.uses&in.forbids() != 0 {
		b.forbid(v, n, in)
	}
	return v
}

func (b *builder) forbid(v shaped, n *node, in place) {
	if v.uses&in.forbids()&^gaps == 0 {
		for _, item := range v.items() {
			b.refuseGap(item)
		}
	}
	w := n.root()
	what := "is not constant"
	switch {
	case v.uses&in.forbids()&^gaps == onParam:
		what = "changes between solves"
	case n.kind == callNode:
		what = "depends on the solution"
	case v.uses&varying != 0 && w.symbol.kind != timeSymbol:
		what = "varies in time"
	case w.symbol.kind != letSymbol && w.symbol.kind != argumentSymbol:
		what = "is " + w.symbol.kind.noun()
	}
	rule, hint := in.rule(w.text)
	if in == theObjective && n.kind != callNode && w.symbol.kind == timeSymbol {
		hint = "put it inside integral(...); to minimize the final time, declare var T and time t in [0, T], and minimize T"
	}
	b.fail(n.at, fmt.Sprintf("%s, but %v %s", rule, w, what), hint)
}

// node returns v as a node of the graph.
func (b *builder) node(v value) expr.ID {
	if v.isConstant() {
		return b.graph.Const(v.number)
	}
	b.refuseGap(v)
	return v.id
}

// operand is node for a value that enters arithmetic, where infinity has no place.
func (b *builder) operand(v value, at offset) expr.ID {
	if v.isConstant() && !vec.IsFinite(v.number) {
		b.fail(at, "this is infinite", "inf can only be a bound, or one side of an inequality")
	}
	return b.node(v)
}

func (b *builder) unary(op expr.Op, x value, at offset) value {
	if x.isConstant() {
		return b.fold(op, x.number, 0, at)
	}
	if x.uses&gaps != 0 {
		return b.combineGaps(op, x, constant(0), at)
	}
	return value{id: b.graph.Unary(op, x.id), uses: x.uses}
}

func (b *builder) binary(op expr.Op, x, y value, at offset) value {
	uses := x.uses | y.uses
	switch {
	case op == expr.Div && y.isConstant() && y.number == 0:
		b.fail(at, "division by zero", "")
	case uses == 0:
		return b.fold(op, x.number, y.number, at)
	case uses&gaps != 0:
		return b.combineGaps(op, x, y, at)
	case op >= expr.Min: // these only compare, so infinity does no harm
		return value{id: b.graph.Binary(op, b.node(x), b.node(y)), uses: uses}
	}
	return value{id: b.graph.Binary(op, b.operand(x, at), b.operand(y, at)), uses: uses}
}

// fold applies op to constants. Infinity may pass through it, but not arise in it.
func (b *builder) fold(op expr.Op, x, y float64, at offset) value {
	result := op.Apply(x, y)
	if vec.IsFinite(result) || !math.IsNaN(result) && (!vec.IsFinite(x) || !vec.IsFinite(y)) {
		return constant(result)
	}
	written := fmt.Sprintf("%v(%s)", op, show(x))
	if op.IsBinary() {
		written = fmt.Sprintf("%s %v %s", pick(x < 0, "("+show(x)+")", show(x)), op, show(y))
	}
	b.fail(at, written+pick(math.IsNaN(result), " is undefined", " is not finite"), "")
	return value{}
}

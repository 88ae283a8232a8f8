package expr

import (
	"math"
	"sync"
)

// MaxArguments is the most operands of a Call. Its second derivatives are held as a dense
// triangle, for a block of calls at a time.
const MaxArguments = 100

// Function is an operation that computes its own value and derivatives. Functions are
// compared with ==, so one that holds a slice must be a pointer.
type Function interface {
	// Name is what messages call it.
	Name() string

	// Eval returns the value at args. Unless they are nil it fills first with the derivative
	// by each argument, and second with the lower triangle of the second derivatives, by rows:
	// that by arguments i ≥ j is entry i(i+1)/2 + j. If second is wanted, so is first.
	// It must not keep the slices. An error makes the value and all derivatives NaN, which is
	// harmless in a branch that is not taken: Eval is called there too.
	Eval(args, first, second []float64) (float64, error)

	// Serial reports whether a solve must call Eval from its own goroutine only. Solves
	// that run side by side know nothing of each other: sharing among them takes a lock.
	Serial() bool
}

// Expander is a Function that can be written out in the other operations, for a file that has no others.
type Expander interface {
	Function
	Expand(g *Graph, operands []ID) ID
	ExpandedSize() int // about how many nodes Expand adds
}

// Evaluate is f.Eval, with NaN in all results if that fails.
func Evaluate(f Function, args, first, second []float64) float64 {
	value, err := f.Eval(args, first, second)
	if err == nil {
		return value
	}
	for _, derivatives := range [...][]float64{first, second} {
		for k := range derivatives {
			derivatives[k] = math.NaN()
		}
	}
	return math.NaN()
}

// Call returns f of at most MaxArguments operands. It is folded if all are constant, unless
// it is undefined there: the node is then kept, so that a diagnosis can say why.
func (g *Graph) Call(f Function, operands ...ID) ID {
	if value, ok := g.fold(f, operands); ok {
		return g.Const(value)
	}
	g.lists, g.functions = append(reserve(g.lists, 1), ID(len(g.functions))), append(g.functions, f)
	return g.pushList(Call, operands)
}

func (g *Graph) fold(f Function, operands []ID) (float64, bool) {
	for _, a := range operands {
		if g.nodes[a].Op != Const {
			return 0, false
		}
	}
	args := make([]float64, len(operands))
	for k, a := range operands {
		args[k] = g.nodes[a].Value()
	}
	value := Evaluate(f, args, nil, nil)
	return value, !math.IsNaN(value)
}

// Functions returns the function of each Call node, in the order of FunctionIndex.
func (g *Graph) Functions() []Function { return g.functions }

// FunctionIndex returns the place in Functions of what a Call node calls.
func (g *Graph) FunctionIndex(id ID) int { return int(g.lists[g.nodes[id].A-1]) }

// Function returns what a Call node calls.
func (g *Graph) Function(id ID) Function { return g.functions[g.FunctionIndex(id)] }

// argumentRoom lends what a reader of a graph needs for one call, as graphs have no scratch space.
var argumentRoom = sync.Pool{New: func() any { return new([2 * MaxArguments]float64) }}

// EvalCall returns the value of a Call node, given the values of the nodes before it.
// Unless visit is nil, it shows it each operand with the derivative by that operand.
func (g *Graph) EvalCall(id ID, values []float64, visit func(operand ID, slope float64)) float64 {
	room, _ := argumentRoom.Get().(*[2 * MaxArguments]float64)
	defer argumentRoom.Put(room)
	operands := g.Operands(id)
	args, first := room[:0], []float64(nil)
	for _, a := range operands {
		args = append(args, values[a])
	}
	if visit != nil {
		first = room[len(args):][:len(args)]
	}
	value := Evaluate(g.Function(id), args, first, nil)
	for k, slope := range first {
		visit(operands[k], slope)
	}
	return value
}

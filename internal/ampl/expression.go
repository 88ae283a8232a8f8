package ampl

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/expr"
)

// expressions is the state with which a reader turns prefix notation into a graph.
// Variable j is node j+1, however often it is used.
type expressions struct {
	graph    *expr.Graph
	defined  []expr.ID // of each defined variable, plus 1; 0 before its V segment
	open     []openOperator
	operands []expr.ID // those read so far of the open operators

	constants [1 << cacheBits]struct {
		bits uint64
		id   expr.ID
	}
}

// openOperator is an operator whose operands are still being read.
type openOperator struct {
	code       int32
	first, end int32 // its operands will be operands[first:end]
}

func (r *reader) startGraph() {
	// A generous estimate: an operator takes three bytes, and has an operand or two.
	const bytesPerNode, bytesPerOperand = 5, 8
	size := int(min(r.size, maxNodes))
	r.graph = r.Model.Graph
	r.graph.Grow(r.header.vars+size/bytesPerNode, size/bytesPerOperand)
	for j := range r.header.vars {
		r.graph.Var(j)
	}
	r.defined = make([]expr.ID, r.header.defined)
}

// expression reads one expression, of any depth, without recursion.
func (r *reader) expression() expr.ID {
	for {
		var id expr.ID
		switch letter := r.letter(); letter {
		case 'o':
			if r.openOperator() {
				continue
			}
			id = r.closeOperator()
		case 'v':
			id = r.variable(r.index("variable", r.header.vars+len(r.defined)))
			r.endLine()
		case 'n':
			id = r.constant(r.real())
			r.endLine()
		default:
			id = r.rareNode(letter)
		}
		for {
			if len(r.open) == 0 {
				return id
			}
			r.operands = append(r.operands, id)
			if len(r.operands) < int(r.open[len(r.open)-1].end) {
				break
			}
			id = r.closeOperator()
		}
	}
}

func (r *reader) rareNode(letter byte) expr.ID {
	var value float64
	switch {
	case letter == 'f':
		r.fail("external functions are not supported")
	case letter == 'h':
		r.fail("strings are not supported in expressions")
	case letter != 's' && letter != 'l':
		r.fail("expected an operator, a variable or a number, found %q", letter)
	case !r.binary:
		value = r.real()
	case letter == 's':
		value = float64(r.fixed(2))
	default:
		value = float64(r.fixed(4))
	}
	r.endLine()
	return r.constant(value)
}

// openOperator reads an operator, and reports whether it has any operands.
func (r *reader) openOperator() bool {
	var code int
	if r.binary {
		code = int(r.fixed(r.opSize))
	} else {
		code = r.integer()
	}
	if uint(code) >= uint(len(operators)) || operators[code].operands == 0 {
		r.refuseOperator(code)
	}
	if len(r.open) == maxNesting {
		r.fail("operators are nested deeper than the limit of %d", maxNesting)
	}
	r.endLine()
	count := int(operators[code].operands)
	if count == counted {
		count = r.operandCount(code)
	}
	r.open = append(r.open, openOperator{int32(code), int32(len(r.operands)), int32(len(r.operands) + count)})
	return count > 0
}

func (r *reader) operandCount(code int) int {
	r.startLine()
	count := r.count()
	if count == 0 && code != opSum {
		r.fail("operator o%d needs an operand", code)
	}
	if code == opPiecewise {
		count *= 2
	}
	r.checkSize(len(r.operands) + count)
	r.endLine()
	r.operands = slices.Grow(r.operands, count)
	return count
}

func (r *reader) closeOperator() expr.ID {
	top := r.open[len(r.open)-1]
	operands := r.operands[top.first:]
	r.open, r.operands = r.open[:len(r.open)-1], r.operands[:top.first]
	r.checkSize(r.graph.Len())
	switch o := &operators[top.code]; {
	case o.build != nil:
		return o.build(r.graph, operands)
	case o.operands == 1:
		return r.graph.Unary(o.op, operands[0])
	default:
		return r.graph.Binary(o.op, operands[0], operands[1])
	}
}

func (r *reader) checkSize(nodes int) {
	if nodes > maxNodes {
		r.fail("the model has more operations than the limit of %d", maxNodes)
	}
}

func (r *reader) refuseOperator(code int) {
	if uint(code) < uint(len(operators)) && operators[code].refused != "" {
		r.fail("the logical operator %q (o%d) is not supported", operators[code].refused, code)
	}
	r.fail("there is no operator o%d", code)
}

func (r *reader) variable(j int) expr.ID {
	if j < r.header.vars {
		return expr.ID(j + 1)
	}
	id := r.defined[j-r.header.vars]
	if id == 0 {
		r.fail("defined variable %d is used before its V segment", j)
	}
	return id - 1
}

func (r *reader) constant(value float64) expr.ID {
	bits := math.Float64bits(value)
	known := &r.constants[cacheSlot(bits^bits>>32)]
	if known.bits != bits {
		known.bits, known.id = bits, r.graph.Const(value)
	}
	return known.id
}

// definedVariable reads a V segment: a named expression, with linear terms of its own.
func (r *reader) definedVariable() {
	vars := r.header.vars
	j := r.index("variable", vars+len(r.defined))
	if j < vars || r.defined[j-vars] != 0 {
		r.fail("variable %d exists already, so a V segment cannot define it", j)
	}
	count := r.count()
	r.integer() // says where it is used
	r.checkSize(r.graph.Len() + 2*count)
	r.endLine()
	var terms []expr.ID
	for range count {
		if k, coef := r.entry("variable", vars+len(r.defined)); coef != 0 {
			terms = append(terms, r.graph.Binary(expr.Mul, r.constant(coef), r.variable(k)))
		}
	}
	id := r.expression()
	if len(terms) > 0 {
		id = r.graph.Sum(append(terms, id)...)
	}
	r.defined[j-vars] = id + 1
}

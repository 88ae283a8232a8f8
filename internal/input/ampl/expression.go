package ampl

import (
	"math"

	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/system/memory"
)

// expressions is the state with which a reader turns prefix notation into a graph.
// Variable j is node j+1, however often it is used.
type expressions struct {
	graph    *expr.Graph
	defined  []expr.ID // of each defined variable, plus 1; 0 before its V segment
	open     []openOperator
	operands []expr.ID // those read so far of the open operators

	// For parseCasADi: whether the numbering is CasADi's, and how often each variable is used.
	definedFirst bool
	uses         []int

	constants [1 << cacheBits]struct {
		bits uint64
		id   expr.ID
	}
}

// openOperator is an operator whose operands are still being read.
type openOperator struct {
	code    int32 // negative for a call of a function
	first   int32 // of its operands
	missing int32
}

func (r *reader) startGraph(nodes int) {
	r.graph = r.Model.Graph
	r.graph.Grow(r.header.vars+nodes, 0)
	for j := range r.header.vars {
		r.graph.Var(j)
	}
	r.defined = make([]expr.ID, r.header.defined)
}

// expression reads one expression, of any depth, without recursion.
func (r *reader) expression() expr.ID {
	for {
		id := r.usualLeaf()
		if id == none {
			if id = r.node(); id == none {
				continue
			}
		}
		for {
			if len(r.open) == 0 {
				return id
			}
			top := &r.open[len(r.open)-1]
			if top.missing--; top.missing > 0 {
				r.operands = append(r.operands, id)
				break
			}
			id = r.closeOperator(id)
		}
	}
}

// none is no node.
const none expr.ID = -1

// usualLeaf is a short cut for text: it reads operators up to the next variable or number,
// and returns that. At anything that needs care, such as a comment, it returns none.
func (r *reader) usualLeaf() expr.ID {
	for w := r.window; !r.binary && r.pos < len(w)-1; {
		letter, start := w[r.pos], r.pos+1
		if letter == 'n' {
			v, end := r.reals.parse(w, start)
			if end == 0 || w[end] != '\n' {
				break
			}
			r.pos = end + 1
			return r.constant(v)
		}
		n, end := appendDigits(0, w, start)
		if w[end] != '\n' || uint(end-start-1) >= maxDigits {
			break
		}
		if letter == 'v' && n < uint64(r.header.vars) && !r.definedFirst {
			r.pos = end + 1
			return expr.ID(n + 1)
		}
		if letter != 'o' || n >= uint64(len(operators)) || operators[n].operands <= 0 || len(r.open) == maxNesting {
			break
		}
		r.pos = end + 1
		r.push(int(n), int(operators[n].operands))
	}
	return none
}

// node reads a leaf and returns it, or opens an operator and returns none.
func (r *reader) node() (id expr.ID) {
	switch letter := r.letter(); letter {
	case 'o':
		return r.openOperator()
	case 'f':
		return r.openCall()
	case 'h':
		id = r.text()
	case 'v':
		id = r.variable(r.renumber(r.index("variable", r.header.vars+len(r.defined))))
	case 'n':
		id = r.constant(r.real())
	default:
		id = r.constant(r.rareConstant(letter))
	}
	r.endLine()
	return id
}

func (r *reader) rareConstant(letter byte) float64 {
	switch {
	case letter != 's' && letter != 'l':
		r.fail("expected an operator, a variable or a number, found %q", letter)
	case !r.binary:
		return r.real()
	case letter == 's':
		return float64(r.fixed(2))
	}
	return float64(r.fixed(4))
}

// openOperator reads an operator and returns none, or the value of an empty sum.
func (r *reader) openOperator() expr.ID {
	var code int
	if r.binary {
		code = int(r.fixed(r.opSize))
	} else {
		code = r.integer()
	}
	if uint(code) >= uint(len(operators)) || operators[code].operands == 0 {
		r.refuseOperator(code)
	}
	r.checkNesting()
	r.endLine()
	count := int(operators[code].operands)
	if count == counted {
		count = r.operandCount(code)
	}
	if count == 0 {
		return expr.Zero
	}
	if len(r.operands)+count > cap(r.operands) {
		r.operands = append(memory.Make[expr.ID](max(len(r.operands)+count, 2*cap(r.operands)))[:0], r.operands...)
	}
	r.push(code, count)
	return none
}

func (r *reader) checkNesting() {
	if len(r.open) == maxNesting {
		r.fail("operators are nested deeper than the limit of %d", maxNesting)
	}
}

func (r *reader) push(code, operands int) {
	r.open = append(r.open, openOperator{int32(code), int32(len(r.operands)), int32(operands)})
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
	return count
}

// closeOperator returns the innermost open operator, given its last operand.
func (r *reader) closeOperator(last expr.ID) (id expr.ID) {
	top := r.open[len(r.open)-1]
	switch o := &operators[max(top.code, 0)]; {
	case top.code < 0:
		id = r.call(callCode(int(top.code)), append(r.operands, last)[top.first:])
	case o.build != nil:
		id = o.build(r.graph, append(r.operands, last)[top.first:])
	case o.operands == 1:
		id = r.graph.Unary(o.op, last)
	default:
		id = r.graph.Binary(o.op, r.operands[top.first], last)
	}
	r.open, r.operands = r.open[:len(r.open)-1], r.operands[:top.first]
	r.checkSize(int(id))
	return id
}

func (r *reader) checkSize(nodes int) {
	if nodes > maxNodes {
		r.tooLarge()
	}
}

//go:noinline
func (r *reader) tooLarge() { r.fail("the model has more operations than the limit of %d", maxNodes) }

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

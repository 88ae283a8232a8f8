package ad

import "github.com/malm-solver/malm/internal/model/expr"

// shape is what terms have in common when they differ only in their inputs and numbers.
type shape struct {
	spelling string
	kinds    []expr.Op  // of each input: Var, spellInner or Param
	slopes   []uint8    // the inputs by which the first derivative can be nonzero
	curves   [][2]uint8 // the pairs of inputs by which the second derivative can be
	frames   []frame    // of its calls

	value, first, second program
}

// shaper differentiates shapes, by the edge pushing of Gower and Mello ("A new framework
// for the computation of Hessians") carried out on code instead of on numbers.
type shaper struct {
	code
	scheduler

	// The vertices are the inputs, then the operations that depend on variables.
	vertices []vertex
	edges    []edge
	adjoints []value
	pairs    []value // a lower triangle: second derivatives by two vertices

	stack   []operand
	numbers int
	stores  []value
}

// vertex is an operation with the edges to its operands, and its second derivatives by the first two.
type vertex struct {
	first, end int
	aa, ab, bb value
	triangle   []value // of a call: its second derivatives by all operands
}

// edge leads to the vertex of an operand, or to passive.
type edge struct {
	to    int
	slope value
}

// passive stands for the vertex of a value that has no derivatives.
const passive = -1

type operand struct {
	value  value
	vertex int
}

func (s *shaper) compile(spelling string, inputs int, second bool) *shape {
	sh := &shape{spelling: spelling, kinds: make([]expr.Op, inputs)}
	root := s.trace(sh)
	weight := s.load(opNumber, 0)
	sh.value = s.schedule(s.steps, s.store(opAddValue, 0, s.binary(expr.Mul, weight, root.value)))

	s.sweep(root.vertex, weight, inputs, false)
	s.stores = s.stores[:0]
	for k, kind := range sh.kinds {
		if s.adjoints[k] == zero {
			continue
		}
		op := opAddGradient
		if kind == spellInner {
			op = opAddSlope
		}
		s.stores = append(s.stores, s.store(op, len(sh.slopes), s.adjoints[k]))
		sh.slopes = append(sh.slopes, uint8(k))
	}
	sh.first = s.schedule(s.steps, s.stores...)

	if second {
		s.sweep(root.vertex, s.times(weight, s.load(opMultiplier, 0)), inputs, true)
		sh.second = s.scheduleSecond(sh)
	}
	sh.first.order, sh.second.order = 1, 2
	return sh
}

func (s *shaper) scheduleSecond(sh *shape) program {
	s.stores = s.stores[:0]
	for k, kind := range sh.kinds {
		if kind == spellInner && s.adjoints[k] != zero {
			s.stores = append(s.stores, s.store(opAddAdjoint, k, s.adjoints[k]))
		}
		for l := range k + 1 {
			if *s.pair(k, l) == zero {
				continue
			}
			op := opAddHessian
			if kind == spellInner || sh.kinds[l] == spellInner {
				op = opAddCurve
			}
			s.stores = append(s.stores, s.store(op, len(sh.curves), *s.pair(k, l)))
			sh.curves = append(sh.curves, [2]uint8{uint8(k), uint8(l)})
		}
	}
	return s.schedule(s.steps, s.stores...)
}

// trace writes the code for a shape's value and for the partials of each operation.
func (s *shaper) trace(sh *shape) operand {
	s.reset()
	s.vertices = append(s.vertices[:0], make([]vertex, len(sh.kinds))...)
	s.edges, s.stack, s.numbers = s.edges[:0], s.stack[:0], 0
	for op, n := range letters(sh.spelling) {
		var result operand
		switch {
		case op == expr.Const:
			s.numbers++
			result = operand{s.load(opNumber, s.numbers), passive}
		case op.IsUnary():
			a := s.pop(1)
			t := s.unary(op, a[0].value)
			result = s.operation(t, a, s.unaryRule(op, a[0].value, t))
		case op.IsBinary():
			a := s.pop(2)
			t := s.binary(op, a[0].value, a[1].value)
			result = s.operation(t, a, s.binaryRule(op, a[0].value, a[1].value, t))
		default:
			result = s.traceNumbered(sh, op, n)
		}
		s.stack = append(s.stack, result)
	}
	return s.stack[0]
}

// traceNumbered traces the operations that are spelt with a second byte.
func (s *shaper) traceNumbered(sh *shape, op expr.Op, n int) operand {
	switch op {
	case spellPower:
		a := s.pop(1)
		return s.operation(s.power(a[0].value, n), a, s.powerRule(a[0].value, n))
	case expr.If:
		a := s.pop(n)
		otherwise := s.unary(expr.Not, a[0].value)
		return s.operation(s.choose(a[0].value, a[1].value, a[2].value), a[1:], partials{a: s.sub(one, otherwise), b: otherwise})
	case expr.Sum:
		total, first := zero, len(s.edges)
		for _, a := range s.pop(n) {
			total, s.edges = s.add(total, a.value), append(s.edges, edge{a.vertex, one})
		}
		return s.addVertex(total, vertex{first: first})
	case expr.Call:
		return s.traceCall(sh, s.pop(1+n))
	case expr.Param:
		sh.kinds[n] = op
		return operand{s.load(opInput, n), passive}
	default:
		sh.kinds[n] = op
		return operand{s.load(opInput, n), n}
	}
}

func (s *shaper) pop(n int) []operand {
	top := s.stack[len(s.stack)-n:]
	s.stack = s.stack[:len(s.stack)-n]
	return top
}

// operation records the value t of one or two operands.
func (s *shaper) operation(t value, operands []operand, p partials) operand {
	first := len(s.edges)
	for k, a := range operands {
		s.edges = append(s.edges, edge{a.vertex, [...]value{p.a, p.b}[k]})
	}
	return s.addVertex(t, vertex{first: first, aa: p.aa, ab: p.ab, bb: p.bb})
}

// addVertex takes the edges from v.first on, unless they carry no derivative.
func (s *shaper) addVertex(t value, v vertex) operand {
	v.end = len(s.edges)
	for _, e := range s.edges[v.first:] {
		if e.to != passive && e.slope != zero {
			s.vertices = append(s.vertices, v)
			return operand{t, len(s.vertices) - 1}
		}
	}
	return operand{t, passive}
}

func (s *shaper) pair(i, j int) *value {
	i, j = max(i, j), min(i, j)
	return &s.pairs[i*(i+1)/2+j]
}

// sweep finds the derivatives of seed times the root, eliminating one operation after another.
func (s *shaper) sweep(root int, seed value, inputs int, second bool) {
	n := len(s.vertices)
	s.adjoints = append(s.adjoints[:0], make([]value, n)...)
	s.pairs = append(s.pairs[:0], make([]value, n*(n+1)/2)...)
	if root != passive {
		s.adjoints[root] = seed
	}
	for v := root; v >= inputs; v-- {
		edges := s.edges[s.vertices[v].first:s.vertices[v].end]
		if second {
			s.pushPairs(v, edges)
			s.createPairs(v, edges)
		}
		for _, e := range edges {
			if e.to != passive {
				s.adjoints[e.to] = s.add(s.adjoints[e.to], s.times(s.adjoints[v], e.slope))
			}
		}
	}
}

// pushPairs passes the second derivatives that involve vertex v on to its operands.
func (s *shaper) pushPairs(v int, edges []edge) {
	for k, e := range edges {
		if e.to == passive {
			continue
		}
		for other := range v {
			if w := *s.pair(v, other); w != zero {
				s.addPair(e.to, other, s.times(w, e.slope), true)
			}
		}
		if w := s.times(*s.pair(v, v), e.slope); w != zero {
			for l, f := range edges[:k+1] {
				s.addPair(e.to, f.to, s.times(w, f.slope), l != k)
			}
		}
	}
}

// createPairs adds the curvature of operation v itself.
func (s *shaper) createPairs(v int, edges []edge) {
	own, adjoint := s.vertices[v], s.adjoints[v]
	if own.triangle != nil {
		for i, e := range edges {
			for j, f := range edges[:i+1] {
				s.addPair(e.to, f.to, s.times(adjoint, own.triangle[i*(i+1)/2+j]), j != i)
			}
		}
		return
	}
	a, b := edges[0].to, edges[len(edges)-1].to
	s.addPair(a, a, s.times(adjoint, own.aa), false)
	s.addPair(a, b, s.times(adjoint, own.ab), true)
	s.addPair(b, b, s.times(adjoint, own.bb), false)
}

// addPair adds w to the second derivative by two vertices. A mixed one stands for its
// mirror image too, so it counts twice if it lands on the diagonal.
func (s *shaper) addPair(i, j int, w value, mixed bool) {
	if i == passive || j == passive {
		return
	}
	if mixed && i == j {
		w = s.add(w, w)
	}
	*s.pair(i, j) = s.add(*s.pair(i, j), w)
}

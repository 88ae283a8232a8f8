package lang

import (
	"fmt"
	"slices"

	"github.com/malm-solver/malm/internal/model/expr"
)

// This file is the arithmetic of vectors and matrices.

// addArrays adds the terms of a sum, the first of which has been expanded and is an array.
func (b *builder) addArrays(first shaped, terms []node, in place) shaped {
	all := []shaped{first}
	for i := 1; i < len(terms); i++ {
		x := b.expand(&terms[i], in)
		b.checkSummand(first, x, &terms[i])
		all = append(all, x)
	}
	sum := b.newArray(first.shape(), terms[0].at, func(k int) value {
		b.steps.used += len(terms)
		if len(terms) == 2 {
			return b.addTwo(terms, first.item(k), all[1].item(k))
		}
		s := b.newSum()
		for i, x := range all {
			b.addTerm(&s, x.item(k), &terms[i])
		}
		return b.total(&s, terms[0].at)
	})
	sum.array.transposed = !slices.ContainsFunc(all, func(x shaped) bool { return !x.array.transposed })
	return sum
}

// checkSummand fails unless x, the value of a term, has the shape of the first.
func (b *builder) checkSummand(first, x shaped, term *node) {
	if slices.Equal(first.shape(), x.shape()) {
		return
	}
	hint := "+ and - take equal shapes"
	if first.array == nil || x.array == nil {
		hint = "to add a number c to each element, use an index: sum(i in 1..rows(x), (x[i] + c)^2), or label[i in 1..rows(x)]: x[i] + c = ..."
	}
	b.fail(term.at, fmt.Sprintf(pick(term.link == minus, "%v cannot be taken from %v", "%v cannot be added to %v"), x, first), orGrouping(hint, first, x))
}

// sumArrays expands a sum over ranges whose body is an array, given its value at each index.
func (b *builder) sumArrays(terms []shaped, at offset) shaped {
	return b.newArray(terms[0].shape(), at, func(k int) value {
		return b.sumOf(len(terms), at, func(i int) value { return terms[i].item(k) })
	})
}

// sumOf returns the sum of so many terms.
func (b *builder) sumOf(count int, at offset, term func(k int) value) value {
	b.steps.take(count, at)
	s := b.newSum()
	for k := range count {
		b.add(&s, term(k), at)
	}
	return b.total(&s, at)
}

// times multiplies two elements. A zero makes no term, so a sparse matrix gives sparse rows.
func (b *builder) times(x, y value, at offset) value {
	zero := constant(0)
	switch {
	case (x.uses|y.uses)&gaps != 0:
	case x == zero && !y.isConstant(), y == zero && !x.isConstant():
		return zero
	case x == y:
		return b.square(x, at)
	}
	return b.binary(expr.Mul, x, y, at)
}

func (b *builder) square(x value, at offset) value { return b.binary(expr.Pow, x, constant(2), at) }

// multiply expands a product in which at least one factor is an array.
func (b *builder) multiply(x, y shaped, at offset) shaped {
	if x.array == nil || y.array == nil {
		return b.pairwise(x, y, at, func(u, v value) value { return b.times(u, v, at) })
	}
	left, right := x.asMatrix(), y.asMatrix()
	switch {
	case x.rank() > 2 || y.rank() > 2:
		b.fail(at, fmt.Sprintf("%v cannot be multiplied by %v", x, y), "products take numbers, vectors and matrices")
	case x.rank() == 1 && y.rank() == 1 && x.array.transposed == y.array.transposed:
		b.fail(at, "two vectors cannot be multiplied with *", orGrouping("write dot(a, b), or cross(a, b); element by element, let c[i in 1..n] = a[i]*b[i]", x, y))
	case x.rank() == 1 && y.rank() == 2 && !x.array.transposed:
		b.fail(at, "a vector cannot stand before a matrix in a product", "write transpose(x)*A, or dot(x, A*y)")
	case left[1] != right[0]:
		b.fail(at, fmt.Sprintf("%v cannot be multiplied by %v", x, y), "the first must have as many columns as the second has rows")
	}
	element := func(k int) value {
		i, j := k/right[1], k%right[1]
		return b.sumOf(left[1], at, func(l int) value { return b.times(x.item(i*left[1]+l), y.item(l*right[1]+j), at) })
	}
	var shape []int
	if !x.array.transposed {
		shape = append(shape, left[0])
	}
	if y.rank() == 2 || y.array.transposed {
		shape = append(shape, right[1])
	}
	if shape == nil {
		return single(element(0))
	}
	b.steps.expect(float64(left[0])*float64(left[1])*float64(right[1]), at)
	product := b.newArray(shape, at, element)
	product.array.transposed = x.array.transposed
	return product
}

// asMatrix returns the rows and columns of a vector or a matrix.
func (x shaped) asMatrix() [2]int {
	switch shape := x.shape(); {
	case len(shape) > 1:
		return [2]int{shape[0], shape[1]}
	case x.array.transposed:
		return [2]int{1, shape[0]}
	default:
		return [2]int{shape[0], 1}
	}
}

// divide expands a quotient in which at least one side is an array.
func (b *builder) divide(x, y shaped, at offset) shaped {
	if y.rank() > 1 || y.array != nil && x.array != nil {
		b.fail(at, fmt.Sprintf("%v cannot be divided by %v", x, y),
			orGrouping("element by element, write let c[i in 1..n] = a[i]/b[i]; for an inverse, declare unknowns z and state A*z = b", x, y))
	}
	return b.pairwise(x, y, at, func(u, v value) value { return b.binary(expr.Div, u, v, at) })
}

// raise expands a power in which at least one side is an array.
func (b *builder) raise(x, y shaped, at offset) shaped {
	if x.rank() > 1 || y.rank() > 1 {
		b.fail(at, "a power of a matrix could mean two things", "write A*A for the product, A[i, j]^2 for an element, or dot(A, A) for the sum of the squares")
	}
	return b.pairwise(x, y, at, func(u, v value) value { return b.binary(expr.Pow, u, v, at) })
}

func (b *builder) dot(n *node, in place) shaped {
	if len(n.args) == 2 {
		fail(n.at, `"dot" takes 2 arguments, not 1`, "write dot(a, b) for two vectors; the derivative of a state is written x'")
	}
	args := arguments(n, 2, "dot(a, b)")
	x, y := b.expand(&args[0], in), b.expand(&args[1], in)
	if !slices.Equal(x.shape(), y.shape()) {
		b.fail(n.at, fmt.Sprintf("dot takes two arrays of one shape, but these are %v and %v", x, y), "")
	}
	return single(b.sumOf(len(x.items()), n.at, func(k int) value { return b.times(x.item(k), y.item(k), n.at) }))
}

func (b *builder) cross(n *node, in place) shaped {
	args := arguments(n, 2, "cross(a, b)")
	x, y, space := b.expand(&args[0], in), b.expand(&args[1], in), []int{3}
	if !slices.Equal(x.shape(), space) || !slices.Equal(y.shape(), space) {
		b.fail(n.at, fmt.Sprintf("cross takes two vectors of 3, but these are %v and %v", x, y), "in a plane, write a[1]*b[2] - a[2]*b[1]")
	}
	return b.newArray(space, n.at, func(k int) value {
		i, j := (k+1)%3, (k+2)%3
		return b.binary(expr.Sub, b.times(x.item(i), y.item(j), n.at), b.times(x.item(j), y.item(i), n.at), n.at)
	})
}

// norm is the root of a sum of squares, which is the form that the solver takes for a cone.
func (b *builder) norm(n *node, in place) shaped {
	x := b.expand(&arguments(n, 1, "norm(x) or norm([a, b]); the other norms are sum(abs(x)) and max(abs(x))")[0], in)
	return single(b.unary(expr.Sqrt, b.sumOf(len(x.items()), n.at, func(k int) value { return b.square(x.item(k), n.at) }), n.at))
}

func (b *builder) transpose(n *node, in place) shaped {
	x := b.expand(&arguments(n, 1, "transpose(A)")[0], in)
	switch x.rank() {
	case 0:
		return x
	case 1:
		turned := *x.array
		turned.transposed = !turned.transposed
		return whole(&turned)
	case 2:
		rows, columns := x.array.shape[0], x.array.shape[1]
		return b.newArray([]int{columns, rows}, n.at, func(k int) value { return x.item(k%rows*columns + k/rows) })
	}
	b.fail(n.at, fmt.Sprintf("%v has no transpose", x), "")
	return x
}

package lang

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/malm-solver/malm/internal/system/memory"
)

// array is a vector, a matrix or more, as a whole value. It is never changed once made.
type array struct {
	shape      []int
	items      []value    // the last index runs fastest
	uses       dependence // of all items together
	transposed bool       // it is a vector that products take as a row
}

// shaped is the result of any expression: an array, or if that is nil a single value.
type shaped struct {
	value
	array *array
}

func single(v value) shaped { return shaped{value: v} }

// whole returns an array as a result, which depends on all that its items do.
func whole(a *array) shaped { return shaped{value{uses: a.uses}, a} }

func (x shaped) shape() []int {
	if x.array == nil {
		return nil
	}
	return x.array.shape
}

func (x shaped) rank() int { return len(x.shape()) }

// item returns an element. A single value stands for every one.
func (x shaped) item(k int) value {
	if x.array == nil {
		return x.value
	}
	return x.array.items[k]
}

// items returns all elements.
func (x shaped) items() []value {
	if x.array == nil {
		return []value{x.value}
	}
	return x.array.items
}

// String says what sort of thing x is, for messages.
func (x shaped) String() string { return describeShape(x.shape()) }

func describeShape(shape []int) string {
	var sizes []string
	for _, n := range shape {
		sizes = append(sizes, strconv.Itoa(n))
	}
	switch len(shape) {
	case 0:
		return "a number"
	case 1:
		return "a vector of " + sizes[0]
	}
	return pick(len(shape) == 2, "a matrix of ", "an array of ") + strings.Join(sizes, " by ")
}

// part returns what has k as its first index, from 0.
func (a *array) part(k int) shaped {
	if len(a.shape) == 1 {
		return single(a.items[k])
	}
	size := len(a.items) / a.shape[0]
	p := &array{shape: a.shape[1:], items: a.items[k*size:][:size]}
	for _, v := range p.items {
		p.uses |= v.uses
	}
	return whole(p)
}

// indices returns those of item k, from 1.
func (a *array) indices(k int) []int {
	indices := make([]int, len(a.shape))
	for level, n := range slices.Backward(a.shape) {
		indices[level], k = k%n+1, k/n
	}
	return indices
}

// newArray returns the array of a shape whose items, in order, come from a function.
func (b *builder) newArray(shape []int, at offset, item func(k int) value) shaped {
	size := 1.0
	for _, n := range shape {
		size *= float64(n)
	}
	if size > float64(b.limits.elements) {
		b.fail(at, fmt.Sprintf("this would be %s, which is more than the limit of %d elements", describeShape(shape), b.limits.elements), "")
	}
	b.steps.take(arraySteps+int(size), at)
	a := &array{shape: shape, items: memory.Make[value](int(size))}
	for k := range a.items {
		a.items[k] = item(k)
		a.uses |= a.items[k].uses
		b.checkSize(at)
	}
	return whole(a)
}

// stacked returns the array of so many parts. If they differ in shape it calls uneven, which must fail.
func (b *builder) stacked(count int, at offset, part func(k int) shaped, uneven func(k int, first, other shaped)) shaped {
	if count == 0 {
		return whole(&array{shape: []int{0}})
	}
	first := part(0)
	if first.rank() == maxIndices {
		b.fail(at, fmt.Sprintf("there are more indices than the limit of %d", maxIndices), "")
	}
	size, present := len(first.items()), first
	return b.newArray(slices.Concat([]int{count}, first.shape()), at, func(k int) value {
		if k > 0 && k%size == 0 {
			if present = part(k / size); !slices.Equal(present.shape(), first.shape()) {
				uneven(k/size, first, present)
			}
		}
		return present.item(k % size)
	})
}

// list expands [a, b, c], whose entries may be arrays of one shape.
func (b *builder) list(n *node, in place) shaped {
	return b.stacked(len(n.args), n.at, func(k int) shaped { return b.expand(&n.args[k], in) },
		func(k int, first, other shaped) { b.failUneven(n.args[k].at, first, other) })
}

func (b *builder) failUneven(at offset, first, other shaped) {
	b.fail(at, fmt.Sprintf("this entry is %v, but the first is %v", other, first), "all entries have one shape; a matrix is written by rows: [[1, 2], [3, 4]]")
}

// each applies a function of one value to every element.
func (b *builder) each(x shaped, at offset, f func(value) value) shaped {
	if x.array == nil {
		return single(f(x.value))
	}
	y := b.newArray(x.array.shape, at, func(k int) value { return f(x.array.items[k]) })
	y.array.transposed = x.array.transposed
	return y
}

// pairwise applies a function of two values element by element. A number stands for every element.
func (b *builder) pairwise(x, y shaped, at offset, f func(x, y value) value) shaped {
	switch {
	case y.array == nil:
		return b.each(x, at, func(v value) value { return f(v, y.value) })
	case x.array == nil:
		return b.each(y, at, func(v value) value { return f(x.value, v) })
	case !slices.Equal(x.array.shape, y.array.shape):
		b.fail(at, fmt.Sprintf("%v does not go with %v", y, x), "arrays that are taken element by element must have one shape")
	}
	z := b.newArray(x.array.shape, at, func(k int) value { return f(x.array.items[k], y.array.items[k]) })
	z.array.transposed = x.array.transposed && y.array.transposed
	return z
}

// failArray fails for an array that stands where one number must.
func (b *builder) failArray(n *node, x shaped) {
	if k := slices.IndexFunc(n.args, func(a node) bool { return a.kind == listNode && len(a.args) == 1 }); k >= 0 && n.kind == productNode {
		n = &n.args[k]
	}
	switch n.kind {
	case nameNode:
		b.fail(n.at, fmt.Sprintf("%v needs an index: it is %v", n.word, x),
			fmt.Sprintf("write %s[i] for an element, or make one number of it with sum(%[1]s), dot or norm", n.word.text))
	case columnNode:
		name := b.column(n).name
		fail(n.at, name+" is a whole column", fmt.Sprintf("write %s[i] for a row, or %[1]s(t) to interpolate", name))
	case listNode:
		b.fail(n.at, "a list cannot stand here, where one number must", "to group, use round brackets")
	}
	b.fail(n.at, fmt.Sprintf("this is %v, where one number must stand", x), orGrouping("an array needs an index, or sum, dot or norm to make one number of it", x))
}

// orGrouping returns a hint, unless one of some values looks like square brackets that were meant to group.
func orGrouping(hint string, values ...shaped) string {
	if slices.ContainsFunc(values, func(x shaped) bool { return slices.Equal(x.shape(), []int{1}) }) {
		return "square brackets make a vector; to group, use round brackets"
	}
	return hint
}

// Package mesh divides a horizon into elements. A mesh is the ascending positions of its
// nodes, from 0 at the start to 1 at the end.
package mesh

import (
	"math"
	"slices"
	"sort"

	"github.com/malm-solver/malm/internal/linalg/vec"
)

const (
	// SameTime is the distance, relative to the horizon, below which two times are one.
	SameTime = 1e-11
	// FirstElements is the number of elements of the first mesh, unless breaks need more.
	FirstElements = 12
	// MaxRefined is the number of elements beyond which refinement usually stops.
	MaxRefined = 4096
	// Shortest is the length, relative to the horizon, below which no element is split: its derivatives would be rounding errors.
	Shortest = 1e-10
)

// Divide returns a mesh with a node at each of the breaks, and no element much
// longer than 1/elements.
func Divide(breaks []float64, elements int) []float64 {
	mesh := []float64{0}
	for k := range len(breaks) - 1 {
		mesh = AppendPieces(mesh, breaks[k+1], int(math.Ceil((breaks[k+1]-breaks[k])*float64(elements)-0.1)))
	}
	return mesh
}

// AppendPieces extends a mesh to end, in equal pieces, and in one at least.
func AppendPieces(mesh []float64, end float64, pieces int) []float64 {
	start := mesh[len(mesh)-1]
	for i := 1; i < pieces; i++ {
		mesh = append(mesh, start+(end-start)*float64(i)/float64(pieces))
	}
	return append(mesh, end)
}

// Uniform returns a mesh of equal elements. They are equal between each two
// knots, which have one at least.
func Uniform(knots []float64, elements int) []float64 {
	mesh := []float64{0}
	for _, k := range knots[1:] {
		mesh = AppendPieces(mesh, k, int(math.Round(k*float64(elements)))-(len(mesh)-1))
	}
	return mesh
}

// Bisected returns a mesh with every element halved.
func Bisected(mesh []float64) []float64 {
	fine := []float64{0}
	for _, end := range mesh[1:] {
		fine = AppendPieces(fine, end, 2)
	}
	return fine
}

// Coarsened returns the mesh from which a saved one came: every second node, and the breaks.
func Coarsened(breaks, saved []float64) []float64 {
	nodes := slices.Clone(breaks)
	for i := 0; i < len(saved); i += 2 {
		position := (saved[i] - saved[0]) / (saved[len(saved)-1] - saved[0])
		if e, _ := Locate(breaks, position); position > breaks[e]+Shortest && position < breaks[e+1]-Shortest {
			nodes = append(nodes, position)
		}
	}
	slices.Sort(nodes)
	return Divide(slices.CompactFunc(nodes, func(a, b float64) bool { return math.Abs(a-b) < SameTime }), FirstElements)
}

// Marks marks the nodes of a mesh that are breaks.
func Marks(breaks, mesh []float64) []bool {
	marks := make([]bool, len(mesh))
	for _, s := range breaks {
		if i := sort.SearchFloat64s(mesh, s-SameTime); mesh[i] <= s+SameTime {
			marks[i] = true
		}
	}
	return marks
}

// AppendAround adds nodes at and beside a point, from 0 to 1, between the last node and end.
func AppendAround(mesh []float64, end, point float64) []float64 {
	const reach = 0.12 // a few times the error in the point
	start := mesh[len(mesh)-1]
	for _, cut := range [...]float64{point - reach, point, point + reach} {
		if cut > reach/2 && cut < 1-reach/2 {
			mesh = append(mesh, start+cut*(end-start))
		}
	}
	return mesh
}

// Locate returns the element that holds x, and where in it x lies, from 0 to 1. A
// node belongs to the element that it ends. Points outside go to the nearest end.
func Locate(nodes []float64, x float64) (e int, point float64) {
	e = sort.Search(len(nodes)-2, func(e int) bool { return nodes[e+1] >= x })
	if nodes[e+1] <= nodes[e] {
		return e, 0
	}
	return e, vec.Clamp((x-nodes[e])/(nodes[e+1]-nodes[e]), 0, 1)
}

// ShortestOf returns the length of the shortest element.
func ShortestOf(mesh []float64) float64 {
	shortest := 1.0
	for e, end := range mesh[1:] {
		shortest = min(shortest, end-mesh[e])
	}
	return shortest
}

// Halved returns a mesh with the marked elements halved.
func Halved(mesh []float64, marks []bool) []float64 {
	finer := []float64{0}
	for e, end := range mesh[1:] {
		if marks[e] {
			finer = append(finer, (mesh[e]+end)/2)
		}
		finer = append(finer, end)
	}
	return finer
}

// Relieved returns a mesh with a node at each break and switch, in place of a fine one that was graded towards the
// switches. It has every second node of that, but none that is nearer to a switch than the elements beside it are long.
func Relieved(fine, breaks, switches []float64) []float64 {
	const widestRelief = 0.02 // further out, the equations may need the nodes
	nodes, breaks := []float64{0}, slices.Concat(breaks, switches)
	slices.Sort(breaks)
	for k, end := range breaks[1:] {
		start := breaks[k]
		first, last := sort.SearchFloat64s(fine, start+Shortest), sort.SearchFloat64s(fine, end-Shortest)
		longest := 0.0
		for i := first; i <= last; i++ {
			longest = max(longest, min(fine[i], end)-max(fine[i-1], start))
		}
		from, to, relief := start, end, min(longest, widestRelief)
		if _, found := slices.BinarySearch(switches, start); found {
			from += relief
		}
		if _, found := slices.BinarySearch(switches, end); found {
			to -= relief
		}
		for i := first + first%2; i < last; i += 2 {
			if fine[i] >= from && fine[i] <= to {
				nodes = append(nodes, fine[i])
			}
		}
		nodes = append(nodes, end)
	}
	return nodes
}

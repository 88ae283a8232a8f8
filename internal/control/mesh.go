package control

import (
	"math"
	"slices"
	"sort"
)

const (
	// firstElements is the number of elements of the first mesh, unless breaks need more.
	firstElements = 12
	// shortestElement, relative to the horizon, is never split: its derivatives would be rounding errors.
	shortestElement = 1e-10
)

// divide returns a mesh with a node at each of the breaks, and no element much
// longer than 1/elements.
func divide(breaks []float64, elements int) []float64 {
	mesh := []float64{0}
	for k := range len(breaks) - 1 {
		mesh = appendPieces(mesh, breaks[k+1], int(math.Ceil((breaks[k+1]-breaks[k])*float64(elements)-0.1)))
	}
	return mesh
}

// appendPieces extends a mesh to end, in equal pieces, and in one at least.
func appendPieces(mesh []float64, end float64, pieces int) []float64 {
	start := mesh[len(mesh)-1]
	for i := 1; i < pieces; i++ {
		mesh = append(mesh, start+(end-start)*float64(i)/float64(pieces))
	}
	return append(mesh, end)
}

// uniform returns a mesh of equal elements. Under a free horizon they are equal
// within each phase, and every phase has one at least.
func (tl *timeline) uniform(elements int) []float64 {
	mesh := []float64{0}
	for _, k := range tl.knots[1:] {
		mesh = appendPieces(mesh, k.position, int(math.Round(k.position*float64(elements)))-(len(mesh)-1))
	}
	return mesh
}

// bisected returns a mesh with every element halved.
func bisected(mesh []float64) []float64 {
	fine := []float64{0}
	for _, end := range mesh[1:] {
		fine = appendPieces(fine, end, 2)
	}
	return fine
}

// coarsened returns the mesh from which a saved one came: every second node, and the breaks.
func (tl *timeline) coarsened(saved []float64) []float64 {
	nodes := slices.Clone(tl.breaks)
	for i := 0; i < len(saved); i += 2 {
		position := (saved[i] - saved[0]) / (saved[len(saved)-1] - saved[0])
		if e, _ := locate(tl.breaks, position); position > tl.breaks[e]+shortestElement && position < tl.breaks[e+1]-shortestElement {
			nodes = append(nodes, position)
		}
	}
	slices.Sort(nodes)
	return divide(slices.CompactFunc(nodes, func(a, b float64) bool { return math.Abs(a-b) < sameTime }), firstElements)
}

// breakNodes marks the nodes of a mesh that are breaks.
func (tl *timeline) breakNodes(mesh []float64) []bool {
	marks := make([]bool, len(mesh))
	for _, s := range tl.breaks {
		if i := sort.SearchFloat64s(mesh, s-sameTime); mesh[i] <= s+sameTime {
			marks[i] = true
		}
	}
	return marks
}

// demand is an element's errors over what the whole mesh is allowed.
type demand struct {
	accuracy   float64 // in the residual and the cost
	resolution float64
}

func (d demand) total() float64 { return d.accuracy + d.resolution }

func sumDemands(demands []demand) (sum demand) {
	for _, d := range demands {
		sum.accuracy, sum.resolution = sum.accuracy+d.accuracy, sum.resolution+d.resolution
	}
	return sum
}

// refined returns a mesh in which the elements that hold most of the demand are split.
func refined(mesh []float64, demands []demand, faults []fault, degree int) []float64 {
	const (
		sparedShare = 1e-4 // of the demand may stay in elements that are not split
		unresolved  = 10   // the demand for resolution beyond which halving is too slow
	)
	totals := make([]float64, len(demands))
	for e, d := range demands {
		totals[e] = d.total()
	}
	slices.Sort(totals)
	spared := max(0.5, sparedShare*sumDemands(demands).total())
	threshold := math.Inf(1)
	for _, total := range totals {
		if spared -= total; !(spared >= 0) {
			threshold = total
			break
		}
	}
	finer := []float64{0}
	for e, d := range demands {
		pieces := 1
		switch {
		case d.total() < threshold || mesh[e+1]-mesh[e] < shortestElement:
		case faults[e].hasCorner() && degree > 1:
			finer = appendAround(finer, mesh[e+1], faults[e].corner)
		case d.resolution > 2*threshold && d.resolution > unresolved || d.accuracy > threshold*math.Pow(4, float64(degree)):
			pieces = 4
		default:
			pieces = 2
		}
		finer = appendPieces(finer, mesh[e+1], pieces)
	}
	return finer
}

// appendAround adds nodes at and beside a point, from 0 to 1, between the last node and end.
func appendAround(mesh []float64, end, point float64) []float64 {
	const reach = 0.12 // a few times the error in the point
	start := mesh[len(mesh)-1]
	for _, cut := range [...]float64{point - reach, point, point + reach} {
		if cut > reach/2 && cut < 1-reach/2 {
			mesh = append(mesh, start+cut*(end-start))
		}
	}
	return mesh
}

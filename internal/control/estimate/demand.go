package estimate

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/control/mesh"
)

// Demand is an element's errors over what the whole mesh is allowed.
type Demand struct {
	Accuracy   float64 // in the residual and the cost
	Resolution float64
}

// Total returns both demands together.
func (d Demand) Total() float64 { return d.Accuracy + d.Resolution }

// SumDemands returns the demand of a whole mesh.
func SumDemands(demands []Demand) (sum Demand) {
	for _, d := range demands {
		sum.Accuracy, sum.Resolution = sum.Accuracy+d.Accuracy, sum.Resolution+d.Resolution
	}
	return sum
}

// Refined returns a mesh in which the elements that hold most of the demand are split.
func Refined(nodes []float64, demands []Demand, faults []fault, degree int) []float64 {
	const (
		sparedShare = 1e-4 // of the demand may stay in elements that are not split
		unresolved  = 10   // the demand for resolution beyond which halving is too slow
	)
	totals := make([]float64, len(demands))
	for e, d := range demands {
		totals[e] = d.Total()
	}
	slices.Sort(totals)
	spared := max(0.5, sparedShare*SumDemands(demands).Total())
	threshold := math.Inf(1)
	for _, total := range totals {
		if spared -= total; !(spared >= 0) {
			threshold = total
			break
		}
	}
	first, _ := slices.BinarySearch(totals, threshold)
	few := len(totals)-first <= max(2, len(totals)/8) // so that splitting them further costs little, and saves a mesh
	finer := []float64{0}
	for e, d := range demands {
		pieces := 1
		switch {
		case d.Total() < threshold || nodes[e+1]-nodes[e] < mesh.Shortest:
		case faults[e].hasCorner() && degree > 1:
			finer = mesh.AppendAround(finer, nodes[e+1], faults[e].corner)
		case few && d.Total() > unresolved, d.Resolution > 2*threshold && d.Resolution > unresolved || d.Accuracy > threshold*math.Pow(4, float64(degree)):
			pieces = 4
		default:
			pieces = 2
		}
		finer = mesh.AppendPieces(finer, nodes[e+1], pieces)
	}
	return finer
}

// WhereStalled returns a much finer mesh. A residual that no ω removes may still be owed to the mesh, as
// when a layer is thinner than its element. What is left of such a layer shows in the rough residual.
func (m *Errors) WhereStalled(nodes []float64) []float64 {
	const pieces, slight, most = 4, 0.1, 0.2 // of the mean, and of the sum
	var smooth, rough float64
	for _, f := range m.Faults {
		smooth, rough = smooth+f.Smooth, rough+f.Residual
	}
	finer := []float64{0}
	for e, f := range m.Faults {
		n := 1
		switch {
		case nodes[e+1]-nodes[e] < mesh.Shortest:
		case f.Residual > most*rough:
			n = pieces * pieces
		case (f.Residual+f.Smooth)*float64(len(m.Faults)) >= slight*(smooth+rough):
			n = pieces
		}
		finer = mesh.AppendPieces(finer, nodes[e+1], n)
	}
	return finer
}

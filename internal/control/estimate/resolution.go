package estimate

import (
	"github.com/malm-solver/malm/internal/control/mesh"
	"github.com/malm-solver/malm/internal/control/poly"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/linalg/vec"
)

// measureResolution estimates how well the controls and the derivatives of the states
// are resolved, from their roughness and their jumps. Residuals cannot tell:
// a control that switches at the wrong time may meet its equations exactly.
func (m *Errors) measureResolution(t *trajectory.Trajectory, sc *trajectory.Scheme, z *trajectory.Sizes) {
	const (
		jumpWeight = 0.01 // a jump at a node may belong this far into either element
		rateWeight = 0.1  // no bounds hold a derivative's coefficients, so they overstate its error
	)
	isBreak := mesh.Marks(t.Plan.Breaks, t.Nodes)
	for v, c := range t.Curves {
		floor, weight := trajectory.Negligible*z.Variables[v], jumpWeight
		if t.Plan.Variables[v].State {
			c, floor, weight = t.Derivative(c), floor/t.Duration(), weight*rateWeight
		}
		norm := vec.Square(floor) * t.Duration()
		for e := range t.Elements() {
			for q, w := range sc.Checks.Weights {
				norm += w * t.Length(e) * vec.Square(poly.Dot(sc.Checks.Values[c.Degree][q], c.On(e)))
			}
		}
		for e := range t.Elements() {
			var before, after float64
			if e > 0 && !isBreak[e] {
				before = c.On(e)[0] - c.On(e - 1)[c.Degree]
			}
			if e+1 < t.Elements() && !isBreak[e+1] {
				after = c.On(e + 1)[0] - c.On(e)[c.Degree]
			}
			wrong := weight * (roughness(c.On(e))/2 + vec.Square(before) + vec.Square(after)) * t.Length(e) / norm
			f := &m.Faults[e]
			if point, ok := corner(before, c.On(e), after); ok && wrong > f.cornerWeight {
				f.corner, f.cornerWeight = point, wrong
			}
			f.Resolution = max(f.Resolution, wrong)
		}
	}
}

// measureCorners allows for the cost of each switch's position. A switch within a
// fraction of an element from a node stays on that node, in the halved mesh too, so
// comparing the two cannot show it. The cost is quadratic in that distance.
func (m *Errors) measureCorners(t *trajectory.Trajectory, z *trajectory.Sizes) {
	for e := range m.Faults {
		wrong := z.Cost * m.Faults[e].cornerWeight * t.Share(e)
		m.Faults[e].Cost += wrong
		m.Corners += wrong
	}
}

// roughness returns the sum of the squared third differences of a polynomial's
// coefficients, or of the highest that its degree has. A step between bounds shows
// in these far more than in the highest Legendre mode.
func roughness(coefs []float64) float64 {
	order, sum := min(3, len(coefs)-1), 0.0
	for j := 0; order > 0 && j+order < len(coefs); j++ {
		difference := 0.0
		for k := range order + 1 {
			difference += float64(1-2*(k%2)) * poly.Binomial(order, k) * coefs[j+k]
		}
		sum += vec.Square(difference)
	}
	return sum
}

// corner returns where in an element a curve makes most of its change, from 0 to 1,
// and false if the change is spread out. The jumps at the two ends count too.
func corner(jumpBefore float64, coefs []float64, jumpAfter float64) (float64, bool) {
	const sharp = 0.15 // the largest standard deviation of a corner; a straight line has 0.29
	total, first, second := vec.Square(jumpBefore)+vec.Square(jumpAfter), vec.Square(jumpAfter), vec.Square(jumpAfter)
	for j := 1; j < len(coefs); j++ {
		weight, point := vec.Square(coefs[j]-coefs[j-1]), float64(j)/float64(len(coefs))
		total, first, second = total+weight, first+weight*point, second+weight*point*point
	}
	mean := first / total
	return mean, second/total-mean*mean < sharp*sharp
}

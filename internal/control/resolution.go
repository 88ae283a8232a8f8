package control

import (
	"github.com/malm-solver/malm/internal/control/poly"
)

// measureResolution estimates how well the controls and the derivatives of the states
// are resolved, from their roughness and their jumps. Residuals cannot tell:
// a control that switches at the wrong time may meet its equations exactly.
func (m *measures) measureResolution(t *Trajectory, sc *scheme, z *sizes) {
	const (
		jumpWeight = 0.01 // a jump at a node may belong this far into either element
		rateWeight = 0.1  // no bounds hold a derivative's coefficients, so they overstate its error
	)
	isBreak := t.plan.breakNodes(t.mesh)
	for v, c := range t.curves {
		floor, weight := negligible*z.variables[v], jumpWeight
		if t.plan.Variables[v].State {
			c, floor, weight = t.derivative(c), floor/t.duration(), weight*rateWeight
		}
		norm := square(floor) * t.duration()
		for e := range t.elements() {
			for q, w := range sc.checks.Weights {
				norm += w * t.length(e) * square(poly.Dot(sc.checks.values[c.degree][q], c.on(e)))
			}
		}
		for e := range t.elements() {
			var before, after float64
			if e > 0 && !isBreak[e] {
				before = c.on(e)[0] - c.on(e - 1)[c.degree]
			}
			if e+1 < t.elements() && !isBreak[e+1] {
				after = c.on(e + 1)[0] - c.on(e)[c.degree]
			}
			wrong := weight * (roughness(c.on(e))/2 + square(before) + square(after)) * t.length(e) / norm
			f := &m.faults[e]
			if point, ok := corner(before, c.on(e), after); ok && wrong > f.cornerWeight {
				f.corner, f.cornerWeight = point, wrong
			}
			f.resolution = max(f.resolution, wrong)
		}
	}
}

// measureCorners allows for the cost of each switch's position. A switch within a
// fraction of an element from a node stays on that node, in the halved mesh too, so
// comparing the two cannot show it. The cost is quadratic in that distance.
func (m *measures) measureCorners(t *Trajectory, z *sizes) {
	for e := range m.faults {
		wrong := z.cost * m.faults[e].cornerWeight * t.share(e)
		m.faults[e].cost += wrong
		m.corners += wrong
	}
}

// derivative returns the derivative of a curve with respect to time.
func (t *Trajectory) derivative(c curve) curve {
	d := newCurve(c.degree-1, t.elements())
	for e := range t.elements() {
		for j := range d.on(e) {
			d.on(e)[j] = float64(c.degree) * (c.on(e)[j+1] - c.on(e)[j]) / t.length(e)
		}
	}
	return d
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
		sum += square(difference)
	}
	return sum
}

// corner returns where in an element a curve makes most of its change, from 0 to 1,
// and false if the change is spread out. The jumps at the two ends count too.
func corner(jumpBefore float64, coefs []float64, jumpAfter float64) (float64, bool) {
	const sharp = 0.15 // the largest standard deviation of a corner; a straight line has 0.29
	total, first, second := square(jumpBefore)+square(jumpAfter), square(jumpAfter), square(jumpAfter)
	for j := 1; j < len(coefs); j++ {
		weight, point := square(coefs[j]-coefs[j-1]), float64(j)/float64(len(coefs))
		total, first, second = total+weight, first+weight*point, second+weight*point*point
	}
	mean := first / total
	return mean, second/total-mean*mean < sharp*sharp
}

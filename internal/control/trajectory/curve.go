package trajectory

import (
	"slices"

	"github.com/malm-solver/malm/internal/control/mesh"
	"github.com/malm-solver/malm/internal/control/poly"
)

// Curve is a piecewise polynomial: the Bernstein coefficients of each element in turn.
type Curve struct {
	Degree int
	Coefs  []float64
}

// NewCurve returns a curve that is 0.
func NewCurve(degree, elements int) Curve {
	return Curve{degree, make([]float64, elements*(degree+1))}
}

// On returns the coefficients of element e.
func (c Curve) On(e int) []float64 { return c.Coefs[e*(c.Degree+1) : (e+1)*(c.Degree+1)] }

func (c Curve) at(nodes []float64, x float64) float64 {
	e, point := mesh.Locate(nodes, x)
	return poly.Eval(c.On(e), point)
}

// Moved returns c, which lives on the mesh from, on another mesh and with another degree. It is
// the same function wherever the new mesh refines the old one and the degree is no lower.
func (c Curve) Moved(from, to []float64, degree int, s *Stencil) Curve {
	moved, values := NewCurve(degree, len(to)-1), make([]float64, len(s.Points))
	for e := range len(to) - 1 {
		if old, _ := mesh.Locate(from, (to[e]+to[e+1])/2); from[old] == to[e] && from[old+1] == to[e+1] && degree == c.Degree {
			copy(moved.On(e), c.On(old))
			continue
		}
		for q, point := range s.Points {
			values[q] = c.at(from, to[e]+point*(to[e+1]-to[e]))
		}
		s.Fit[degree].Apply(moved.On(e), values)
	}
	return moved
}

// largest returns a bound on the curve's magnitude.
func (c Curve) largest() float64 { return max(slices.Max(c.Coefs), -slices.Min(c.Coefs)) }

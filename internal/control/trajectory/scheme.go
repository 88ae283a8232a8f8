package trajectory

import (
	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/control/mesh"
	"github.com/malm-solver/malm/internal/control/poly"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/linalg/vec"
)

// MaxDegree is the most that a scheme may have.
const MaxDegree = 12

// Scheme is the part of a transcription that is the same on every element.
type Scheme struct {
	Degree     int
	Collocated bool
	// Fields are the unknown functions of time: the variables, and then a slack for
	// each hard path inequality, which interpolates it and carries its bounds.
	Fields []field
	Slacks []int // the field of each path row that has a slack

	Sampling Stencil // where equations and soft constraints are sampled, and integrals summed
	Limits   Stencil // where slacks interpolate
	Checks   Stencil // where errors are measured; it has no point in common with the others
}

// field is a piecewise polynomial unknown.
type field struct {
	Name         string
	Degree       int
	Continuous   bool
	Lower, Upper float64
	Held         bool // constant between its cuts
	During       problem.Window
}

// Stencil is a rule with the bases evaluated at its points. The matrices are indexed
// by degree, and exist for the degree of the scheme and the one below.
type Stencil struct {
	poly.Rule
	Values, Fit [MaxDegree + 1]poly.Matrix
	Slopes      poly.Matrix
}

func newStencil(rule poly.Rule, degree int) Stencil {
	s := Stencil{Rule: rule, Slopes: poly.Slopes(degree, rule.Points)}
	for d := degree - 1; d <= degree; d++ {
		s.Values[d] = poly.Values(d, rule.Points)
		if d < len(rule.Points) {
			s.Fit[d] = poly.Fit(d, rule)
		}
	}
	return s
}

// StencilAt returns the element of a mesh that holds a position, and a stencil for that one point.
func (sc *Scheme) StencilAt(nodes []float64, position float64) (int, *Stencil) {
	e, point := mesh.Locate(nodes, position)
	s := newStencil(poly.Rule{Points: []float64{point}, Weights: []float64{1}}, sc.Degree)
	return e, &s
}

// MoveTo makes a stencil from StencilAt that of a point value, and returns its element.
func (sc *Scheme) MoveTo(s *Stencil, nodes []float64, d *problem.Derivation) int {
	e, point := mesh.Locate(nodes, d.Position)
	if d.Side == problem.After {
		e, point = problem.PhaseAt(nodes, d.Position+mesh.SameTime/2), 0
	}
	s.Points[0] = point
	lower, slopes := s.Values[sc.Degree-1][0], s.Slopes[0]
	poly.Basis(s.Values[sc.Degree][0], point)
	poly.Basis(lower, point)
	clear(slopes)
	for j, v := range lower {
		slopes[j] -= v
		slopes[j+1] += v
	}
	floats.Scale(float64(sc.Degree), slopes)
	return e
}

// Numbers of points on an element, beyond the degree.
const (
	// With degree+1 points a control could meet an equation at the points and ring
	// between them; one more leaves it nowhere to hide.
	extraPenaltyPoints = 2
	extraCheckPoints   = 5
)

// NewScheme returns the scheme of a degree for a plan: that of the penalty, or else of Radau collocation.
func NewScheme(pl *problem.Plan, degree int, collocated, continuousControls bool) *Scheme {
	sc := &Scheme{Degree: degree, Collocated: collocated, Slacks: make([]int, len(pl.Paths))}
	rule, controlDegree := poly.Gauss(degree+extraPenaltyPoints), degree
	if sc.Collocated {
		rule, controlDegree = poly.Radau(degree), degree-1
	}
	sc.Sampling = newStencil(rule, degree)
	sc.Limits = newStencil(poly.Lobatto(degree+1), degree)
	sc.Checks = newStencil(poly.Gauss(degree+extraCheckPoints), degree)
	for _, v := range pl.Variables {
		f := field{Name: v.Name, Degree: degree, Continuous: true, Lower: v.Lower, Upper: v.Upper, Held: v.Hold > 0}
		if !v.State {
			f.Degree, f.Continuous = controlDegree, continuousControls && !f.Held
		}
		sc.Fields = append(sc.Fields, f)
	}
	for i, r := range pl.Paths {
		if r.IsLimit() {
			sc.Slacks[i] = len(sc.Fields)
			sc.Fields = append(sc.Fields, field{Name: r.Name + ".value", Degree: degree, Lower: r.Lower, Upper: r.Upper, During: r.During})
		}
	}
	return sc
}

// StencilOf returns the points at which a path row is sampled.
func (sc *Scheme) StencilOf(r *problem.Row) *Stencil {
	if r.IsLimit() {
		return &sc.Limits
	}
	return &sc.Sampling
}

// Inside moves a point off the ends of its element by a hair. Time is sampled there,
// so that data that jump at a node are read on the element's own side.
func Inside(point float64) float64 {
	const hair = 1e-9
	return vec.Clamp(point, hair, 1-hair)
}

// Shared returns how many coefficients an element shares with the one before.
func (f *field) Shared() int {
	if f.Continuous {
		return 1
	}
	return 0
}

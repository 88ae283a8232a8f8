package control

import "github.com/malm-solver/malm/internal/control/poly"

// scheme is the part of a transcription that is the same on every element.
type scheme struct {
	degree     int
	collocated bool
	// fields are the unknown functions of time: the variables, and then a slack for
	// each hard path inequality, which interpolates it and carries its bounds.
	fields []field
	slacks []int // the field of each path row that has a slack

	rows   stencil // where equations and soft constraints are sampled, and integrals summed
	limits stencil // where slacks interpolate
	checks stencil // where errors are measured; it has no point in common with the others
}

// field is a piecewise polynomial unknown.
type field struct {
	name         string
	degree       int
	continuous   bool
	lower, upper float64
}

// stencil is a rule with the bases evaluated at its points. The matrices are indexed
// by degree, and exist for the degree of the scheme and the one below.
type stencil struct {
	poly.Rule
	values, fit [MaxDegree + 1]poly.Matrix
	slopes      poly.Matrix
}

func newStencil(rule poly.Rule, degree int) stencil {
	s := stencil{Rule: rule, slopes: poly.Slopes(degree, rule.Points)}
	for d := degree - 1; d <= degree; d++ {
		s.values[d] = poly.Values(d, rule.Points)
		if d < len(rule.Points) {
			s.fit[d] = poly.Fit(d, rule)
		}
	}
	return s
}

// stencilAt returns the element of a mesh that holds a position, and a stencil for that one point.
func (sc *scheme) stencilAt(mesh []float64, position float64) (int, *stencil) {
	e, point := locate(mesh, position)
	s := newStencil(poly.Rule{Points: []float64{point}, Weights: []float64{1}}, sc.degree)
	return e, &s
}

// Numbers of points on an element, beyond the degree.
const (
	// With degree+1 points a control could meet an equation at the points and ring
	// between them; one more leaves it nowhere to hide.
	extraPenaltyPoints = 2
	extraCheckPoints   = 5
)

func newScheme(pl *plan, s Settings) *scheme {
	sc := &scheme{degree: s.Degree, collocated: s.Transcription == Radau, slacks: make([]int, len(pl.paths))}
	rule, controlDegree := poly.Gauss(s.Degree+extraPenaltyPoints), s.Degree
	if sc.collocated {
		rule, controlDegree = poly.Radau(s.Degree), s.Degree-1
	}
	sc.rows = newStencil(rule, s.Degree)
	sc.limits = newStencil(poly.Lobatto(s.Degree+1), s.Degree)
	sc.checks = newStencil(poly.Gauss(s.Degree+extraCheckPoints), s.Degree)
	for _, v := range pl.Variables {
		f := field{v.Name, s.Degree, true, v.Lower, v.Upper}
		if !v.State {
			f.degree, f.continuous = controlDegree, s.ContinuousControls
		}
		sc.fields = append(sc.fields, f)
	}
	for i, r := range pl.paths {
		if r.isLimit() {
			sc.slacks[i] = len(sc.fields)
			sc.fields = append(sc.fields, field{r.Name + ".value", s.Degree, false, r.Lower, r.Upper})
		}
	}
	return sc
}

// stencilOf returns the points at which a path row is sampled.
func (sc *scheme) stencilOf(r *row) *stencil {
	if r.isLimit() {
		return &sc.limits
	}
	return &sc.rows
}

// inside moves a point off the ends of its element by a hair. Time is sampled there,
// so that data that jump at a node are read on the element's own side.
func inside(point float64) float64 {
	const hair = 1e-9
	return clamp(point, hair, 1-hair)
}

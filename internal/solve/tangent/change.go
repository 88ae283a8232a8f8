package tangent

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/ad"
)

// Param is a number that a model depends on in any way: in its functions, its bounds or its ω.
type Param struct {
	Name  string
	Value float64
	// At returns the model for a nearby value. It must have the same variables and rows.
	At func(value float64) (*model.Model, error)
}

// relativeStep is that of the differences of a model's functions. They are of fourth order, so rounding and
// truncation both leave about twelve digits, even where a param acts on a tenth of its size.
const relativeStep = 1e-4

// Step returns the distance between the values at which At is called. There are two on either side of Value.
func (p Param) Step() float64 { return relativeStep * cmp.Or(math.Abs(p.Value), 1) }

var (
	errReshaped = errors.New("it decides which variables and constraints the model has")
	errJumps    = errors.New("the model has a jump or a corner at this value of it")
	errTilted   = errors.New("the solution is not isolated, and jumps if it changes at all")
)

// conditions returns residuals, as local does, for a model near the solved one, and its objective after them.
// Lifted variables and rows have none: to eliminate them would give the model's own Newton matrix.
func (l *local) conditions(m *model.Model) ([]float64, error) {
	n, rows := len(l.Model.Lower), len(l.Model.Rows)
	if len(m.Lower) != n || len(m.Rows) != rows {
		return nil, errReshaped
	}
	p, err := ad.Compile(m, ad.Options{Threads: l.Threads, NoHessian: true})
	if err != nil {
		return nil, err
	}
	r, jacobian := make([]float64, l.n+len(l.c)+1), make([]float64, len(p.Jacobian.Index))
	c := r[l.n:]
	r[len(r)-1] = p.Values(c[:rows], l.x[:n])
	p.FirstDerivatives(r[:n], jacobian, l.x[:n])
	p.Jacobian.AddMulT(r[:n], -1, jacobian, l.lambda[:rows])
	bound := func(i, k int, lower, upper []float64) float64 {
		if l.atUpper[i] {
			return upper[k]
		}
		return lower[k]
	}
	for i := range l.c {
		switch {
		case l.grips[i] == loose:
			c[i] = 0
		case l.isExact(i): // it has neither ω nor a bound of its own
		case i < rows:
			c[i] += m.Omega[i]*l.lambda[i] - bound(i, i, m.RowLower, m.RowUpper)
		case i >= l.rows:
			c[i] = -bound(i, l.bounded[i-l.rows], m.Lower, m.Upper)
		}
	}
	if !vec.AllFinite(r) {
		return nil, errJumps
	}
	return r, nil
}

// rates returns the derivatives of conditions with respect to a param, at the fixed point and multipliers.
func (s *system) rates(p Param) ([]float64, error) {
	h := p.Step()
	first, fourth := make([]float64, s.n+len(s.c)+1), make([]float64, s.n+len(s.c)+1)
	middle, err := s.conditions(s.Model)
	if err != nil {
		return nil, err
	}
	for _, point := range [...]struct{ at, first, fourth float64 }{{-2, 1, 1}, {-1, -8, -4}, {1, 8, -4}, {2, -1, 1}} {
		m, err := p.At(p.Value + point.at*h)
		if err != nil {
			return nil, err
		}
		r, err := s.conditions(m)
		if err != nil {
			return nil, err
		}
		floats.Sub(r, middle)
		floats.AddScaled(first, point.first/12, r)
		floats.AddScaled(fourth, point.fourth, r)
	}
	// At a corner the fourth difference is as large as the first.
	const smooth, rounding = 1e-3, 1e-11
	last := len(first) - 1
	size := func(r []float64) float64 { return largest(s.against(r[:last])) }
	if size(fourth) > smooth*size(first)+rounding*s.extent() ||
		math.Abs(fourth[last]) > smooth*math.Abs(first[last])+rounding*(math.Abs(middle[last])+vec.Square(s.extent())/s.gain) {
		return nil, errJumps
	}
	floats.Scale(1/h, first)
	return first, nil
}

// extent returns the size of the terms in the optimality conditions, in the system's units.
func (s *system) extent() float64 {
	terms := slices.Concat(s.gradient, s.c)
	for i, lambda := range s.lambda {
		columns, values := s.local.row(i)
		for k, j := range columns {
			terms[j] = math.Abs(terms[j]) + math.Abs(lambda*values[k])
		}
	}
	return max(s.sizeOf(s.x), largest(s.against(terms)))
}

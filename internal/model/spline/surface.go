package spline

import "fmt"

// Surface is the tensor product of natural cubic splines. It implements expr.Function.
type Surface struct {
	x, y axis

	// knots has two for each point of the grid, by rows: those along y of the value, and of
	// its second derivative by x.
	knots [][2]knot
}

// NewSurface returns the spline that has the value z[i][j] at xs[i], ys[j].
func NewSurface(xs, ys []float64, z [][]float64) (*Surface, error) {
	x, err := newAxis(xs, true, "the table's points in the first direction")
	if err != nil {
		return nil, err
	}
	y, err := newAxis(ys, true, "the table's points in the second direction")
	if err != nil {
		return nil, err
	}
	if err = checkGrid(len(xs), len(ys), z); err != nil {
		return nil, err
	}
	s := &Surface{x, y, make([][2]knot, len(xs)*len(ys))}
	column := make([]knot, len(xs))
	for j := range ys {
		for i := range xs {
			column[i] = knot{z[i][j]}
		}
		x.bend(func(i int) *knot { return &column[i] })
		for i, k := range column {
			*s.at(i, j) = [2]knot{{k[0]}, {k[1]}}
		}
	}
	for i := range xs {
		for order := range 2 {
			y.bend(func(j int) *knot { return &s.at(i, j)[order] })
		}
	}
	for _, k := range s.knots {
		if err = checkKnots(k[:]...); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func checkGrid(rows, columns int, z [][]float64) error {
	if len(z) != rows {
		return fmt.Errorf("the table needs a row for each point in the first direction, but has %d for %d", len(z), rows)
	}
	for _, row := range z {
		if len(row) != columns {
			return fmt.Errorf("the table needs a column for each point in the second direction, but has %d for %d", len(row), columns)
		}
	}
	return nil
}

func (s *Surface) at(i, j int) *[2]knot { return &s.knots[i*len(s.y.points)+j] }

// Name returns the function's name in the model language.
func (*Surface) Name() string { return "spline" }

// Serial is false: a Surface does not change.
func (*Surface) Serial() bool { return false }

// Eval returns the value at args[0], args[1], and stores the derivatives that are asked for.
func (s *Surface) Eval(args, first, second []float64) (float64, error) {
	u, v := s.x.basis(s.x.piece(args[0]), args[0]), s.y.basis(s.y.piece(args[1]), args[1])
	if first != nil {
		first[0], first[1] = s.derivative(&u, &v, 1, 0), s.derivative(&u, &v, 0, 1)
	}
	if second != nil {
		second[0], second[1], second[2] = s.derivative(&u, &v, 2, 0), s.derivative(&u, &v, 1, 1), s.derivative(&u, &v, 0, 2)
	}
	return s.derivative(&u, &v, 0, 0), nil
}

// derivative returns the one of the given orders in x and in y.
func (s *Surface) derivative(u, v *basis, inX, inY int) float64 {
	var sides [2]knot
	for side, i := range u.at {
		left, right := s.at(i, v.at[0]), s.at(i, v.at[1])
		sides[side] = knot{v.combine(inY, left[0], right[0]), v.combine(inY, left[1], right[1])}
	}
	return u.combine(inX, sides[0], sides[1])
}

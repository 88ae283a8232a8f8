package symbol

import (
	"errors"
	"fmt"
	"math"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model/expr"
)

// Relation says that an expression lies in an interval. The public relation type is
// defined on it. The zero Relation is not valid.
type Relation struct {
	body         expr.Ref
	lower, upper float64
	omega        float64
	stated       bool
}

// Between returns the hard relation lower ≤ body ≤ upper.
func Between(body expr.Ref, lower, upper float64) Relation {
	return Relation{body: body, lower: lower, upper: upper, stated: true}
}

// Compare returns a ≥ b if atLeast is set, a ≤ b if atMost is, and a = b if both are.
// Either way the multiplier of the row is a sensitivity to b.
func Compare(a, b expr.Ref, atLeast, atMost bool) Relation {
	bound, constant := b.Constant()
	if !constant || math.IsNaN(bound) {
		a, bound = Binary(expr.Sub, a, b), 0
	}
	r := Between(a, math.Inf(-1), math.Inf(1))
	if atLeast {
		r.lower = bound
	}
	if atMost {
		r.upper = bound
	}
	return r
}

// Soft returns r with the given ω.
func (r Relation) Soft(omega float64) Relation {
	r.omega = omega
	return r
}

// Row is a valid relation within a graph: Lower ≤ Body ≤ Upper, soft if Omega > 0.
type Row struct {
	Body                expr.ID
	Lower, Upper, Omega float64
}

// Resolve returns r as a row over g, or the reason why it cannot be one.
func (r Relation) Resolve(g *expr.Graph) (Row, error) {
	body, err := Resolve(g, r.body)
	if err == nil {
		err = r.check()
	}
	return Row{body, r.lower, r.upper, r.omega}, err
}

func (r Relation) check() error {
	if !r.stated {
		return errors.New("the Relation is the zero value; make one with Eq, Le, Ge or Between")
	}
	if err := CheckBounds(r.lower, r.upper); err != nil {
		return err
	}
	return CheckOmega(r.omega)
}

// Truth returns the expression that is 1 where r holds and 0 elsewhere.
func (r Relation) Truth() expr.Ref {
	if r.check() != nil {
		return BadCondition.Ref()
	}
	lower, upper := expr.Number(r.lower), expr.Number(r.upper)
	switch {
	case math.IsInf(r.lower, -1):
		return Binary(expr.LessEq, r.body, upper)
	case math.IsInf(r.upper, 1):
		return Binary(expr.LessEq, lower, r.body)
	}
	return Binary(expr.And, Binary(expr.LessEq, lower, r.body), Binary(expr.LessEq, r.body, upper))
}

// CheckBounds reports whether some finite number lies in [lower, upper].
func CheckBounds(lower, upper float64) error {
	switch {
	case math.IsNaN(lower) || math.IsNaN(upper):
		return errors.New("a bound is NaN; use an infinity for no bound")
	case lower > upper:
		return fmt.Errorf("the lower bound %g is above the upper bound %g", lower, upper)
	case math.IsInf(lower, 1) || math.IsInf(upper, -1):
		return fmt.Errorf("no finite number lies between the bounds %g and %g", lower, upper)
	}
	return nil
}

// CheckOmega reports whether omega can be the ω of a row.
func CheckOmega(omega float64) error {
	if !(omega >= 0) || math.IsInf(omega, 1) {
		return fmt.Errorf("omega is %g; want a finite number, positive for a soft constraint or 0 for a hard one", omega)
	}
	return nil
}

// CheckFinite reports whether v, which is the given kind of thing, is finite.
func CheckFinite(what string, v float64) error {
	if !vec.IsFinite(v) {
		return fmt.Errorf("the %s is %g; want a finite number", what, v)
	}
	return nil
}

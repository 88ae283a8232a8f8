package result

import (
	"github.com/malm-solver/malm/internal/solve/tangent"
)

// Fit is what the page shows of a model that is fitted to data. It is not stored.
type Fit struct {
	Errors *tangent.Errors // nil if there are none
	Curves []Curve
}

// Curve is some data with the function that was fitted to them.
type Curve struct {
	Name, Against string    // of the data and of X; the second may be empty
	X, Y, Fitted  []float64 // at the data

	// The function from left to right, and the half width of its 95% confidence band, which may be nil.
	CurveX, Curve, Band []float64
}

func (r *Result) encodeErrors(e *encoder) {
	errs := r.Errors
	names := func(unknowns []int) {
		e.raw("[")
		for k, j := range unknowns {
			if k > 0 {
				e.raw(", ")
			}
			e.text(r.Names.Var(j))
		}
		e.raw("]")
	}
	e.key("standard_errors").named(r.Names.Var, errs.Standard)
	e.key("correlations").object(func() {
		for j := range errs.Standard {
			e.key(r.Names.Var(j)).object(func() {
				for k := range errs.Standard {
					e.key(r.Names.Var(k)).number(errs.Correlation(j, k))
				}
			})
		}
	})
	e.key("unidentifiable").nest('[', ']', func() {
		for _, group := range errs.Unidentifiable {
			e.next()
			names(group)
		}
	})
	e.key("on_bound")
	names(errs.OnBound)
	variance := "omega"
	if errs.Estimated {
		variance = "residuals"
	}
	e.key("variance_from").text(variance)
	e.key("chi_square").number(errs.ChiSquare)
	e.key("degrees_of_freedom").number(errs.Freedom)
}

func (r *Result) encodeSensitivities(e *encoder) {
	e.key("sensitivities").object(func() {
		for _, s := range r.Sensitivities {
			e.key(s.Param).object(func() {
				e.key("objective").number(s.Objective)
				e.key("variables").named(r.Names.Var, s.X)
			})
		}
	})
}

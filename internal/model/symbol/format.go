package symbol

import (
	"math"

	"github.com/malm-solver/malm/internal/model/expr"
)

// Format writes an expression in the notation of the model language, or says what is wrong with it.
func Format(r expr.Ref) string {
	if fault, ok := faultOf(r); ok {
		return "invalid(" + fault.Error() + ")"
	}
	if v, ok := r.Constant(); ok {
		return expr.FormatNumber(v)
	}
	return r.Graph().Format(r.In(r.Graph()))
}

// Format writes a relation as a constraint of the model language.
func (r Relation) Format() string {
	text := Format(r.body)
	switch {
	case !r.stated:
		return "invalid(the zero Relation)"
	case r.lower == r.upper:
		text += " = " + expr.FormatNumber(r.upper)
	case math.IsInf(r.lower, -1):
		text += " <= " + expr.FormatNumber(r.upper)
	case math.IsInf(r.upper, 1):
		text += " >= " + expr.FormatNumber(r.lower)
	default:
		text = expr.FormatNumber(r.lower) + " <= " + text + " <= " + expr.FormatNumber(r.upper)
	}
	if r.omega != 0 {
		text += " omega " + expr.FormatNumber(r.omega)
	}
	return text
}

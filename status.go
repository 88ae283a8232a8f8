package malm

import (
	"strconv"

	"github.com/malm-solver/malm/internal/nlp"
)

// Status is the verdict on a solve. The zero Status is Failed.
type Status int

// The verdicts. All are about the neighbourhood of the point returned: a problem
// that is not convex may have better solutions, or feasible points, elsewhere.
const (
	Failed       Status = iota // the method broke down, or the model cannot be evaluated
	Solved                     // the optimality conditions hold to the tolerance
	Acceptable                 // they hold to 100 times the tolerance or to within a Problem's noise, and progress has stopped
	Inconsistent               // the hard constraints cannot be met; the point violates them least
	Unbounded                  // the objective improves without bound
	Limit                      // the iterations, the calls or the time ran out
	Interrupted                // the context or the iteration callback ended the solve
)

// OK reports whether s is Solved or Acceptable.
func (s Status) OK() bool { return nlp.Status(s).OK() }

// String returns the name of s in lower case, as the malm command prints it.
func (s Status) String() string {
	if s < Failed || s > Interrupted {
		return "Status(" + strconv.Itoa(int(s)) + ")"
	}
	return nlp.Status(s).String()
}

// Conflict is a hard constraint that the least-violation point of an inconsistent
// problem does not meet, or a variable's bound that keeps it from doing better.
type Conflict struct {
	Name  string // of the constraint, or of the variable if Bound is set
	Index int    // its position among the constraints, or among the variables
	Bound bool   // it is a variable's bound
	// Amount is the constraint's violation. For a bound, it is how far the variable
	// alone would move beyond the bound to lower the violation most.
	Amount float64
}

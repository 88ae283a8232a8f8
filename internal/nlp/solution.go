package nlp

// Status is the verdict on a solve.
type Status int

// The verdicts. The zero value is not a success.
const (
	Failed       Status = iota // the method broke down, or the model cannot be evaluated
	Solved                     // the optimality conditions hold to the tolerance
	Acceptable                 // they hold to the looser, acceptable tolerance
	Inconsistent               // the hard rows cannot be met; X has the least violation
	Unbounded                  // the objective falls without bound over feasible points
	Limit                      // out of iterations or time
	Interrupted                // stopped by the context or the iteration callback
)

// OK reports whether s is a success: Solved or Acceptable.
func (s Status) OK() bool { return s == Solved || s == Acceptable }

// String returns the word that results use for s.
func (s Status) String() string {
	return [...]string{"failed", "solved", "acceptable", "inconsistent", "unbounded", "limit", "interrupted"}[s]
}

// Point is a primal-dual point. As a starting point it is a cold start if Lambda
// and Z are both nil, and a warm start otherwise.
type Point struct {
	X      []float64 // variables
	Lambda []float64 // multipliers of the rows
	Z      []float64 // multipliers of the bounds: that of the lower less that of the upper
}

// Solution is the outcome of a solve. Whatever the status, X is inside its bounds
// and the other fields describe it. Figures are in the user's units.
type Solution struct {
	Point
	Status      Status
	Objective   float64   // f, without the penalty terms
	Rows        []float64 // c(X)
	Violation   float64   // Euclidean norm of the distances of hard rows from their bounds
	Residual    float64   // the same for soft rows
	Optimality  float64   // largest error in stationarity and complementarity, as the method scaled it
	Iterations  int       // Newton steps, taken or attempted, in all phases
	Subproblems int       // of a published method: how often it set out to minimise its subproblem
	OnKink      bool      // with a success: X is on a corner of abs, min, max or a norm, where no gradient can confirm it
	OutOfTime   bool      // with Limit: it was the time that ran out
	OutOfCalls  bool      // with Limit: it was the calls of a user's function

	// The errors at X in the method's units and in the user's, and the method's factor for the objective.
	Scaled, Unscaled Errors
	ObjectiveScale   float64

	// Reason says why the solve ended, where the status and the figures above do not.
	// It is empty after a plain success, which therefore need not allocate.
	Reason string
}

// Errors are the largest errors in the three optimality conditions.
type Errors struct{ Primal, Dual, Complement float64 }

// Largest returns the largest of them.
func (e Errors) Largest() float64 { return max(e.Primal, e.Dual, e.Complement) }

// Excess returns how far v lies outside [lo, hi]: positive above, negative below.
func Excess(v, lo, hi float64) float64 {
	if v >= lo && v <= hi {
		return 0
	}
	if v > hi {
		return v - hi
	}
	return v - lo
}

// Conflict is a hard row that the least-violation point does not meet, or a bound
// on a variable that keeps it from doing better.
type Conflict struct {
	Name  string
	Index int  // of the row, or of the variable if Bound is set
	Bound bool // a variable's bound, which is never crossed
	// Amount is the row's violation; for a bound, how far the variable alone would
	// move beyond it to lower the violation most.
	Amount float64
}

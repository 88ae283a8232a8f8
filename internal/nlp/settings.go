package nlp

import (
	"cmp"
	"math"
	"runtime"
	"time"

	"github.com/malm-solver/malm/internal/system/stopwatch"
)

// Scaling says where the scale factors of a solve come from.
type Scaling int

// The sources of scale factors.
const (
	ScaleAutomatically Scaling = iota // the method chooses them
	ScaleNone
	ScaleByUser // the factors in the Problem
)

// NoIterations is the MaxIter that allows no step at all; 0 there means the default.
const NoIterations = -1

// Settings steer a method. The zero value is the recommended setting.
type Settings struct {
	Tol                    float64       // largest scaled error in the optimality conditions; 0 means 1e-8
	AcceptableTol          float64       // the same for Acceptable; 0 means 100·Tol
	AcceptableIter         int           // acceptable iterates in a row that end the solve; 0 means 15, negative never
	ViolationTol           float64       // cap on a row's unscaled violation; 0 leaves it to Tol
	AcceptableViolationTol float64       // a further cap on it for Acceptable; 0 is none
	DualTol                float64       // cap on the unscaled error in stationarity; 0 leaves it to Tol
	ComplementTol          float64       // cap on the unscaled error in complementarity; 0 leaves it to Tol
	MaxIter                int           // 0 means 3000
	TimeLimit              time.Duration // 0 means none
	MuInit                 float64       // first barrier parameter; 0 lets the method choose
	MuTarget               float64       // if positive, the last one: the answer is that point of the central path
	BoundPush              float64       // relative distance of the start from its bounds; 0 lets the method choose
	Scaling                Scaling

	// DependentRows says that hard rows may nearly repeat each other and differ by a discretisation
	// error, as those of a transcription do. Steps then leave that difference alone.
	DependentRows bool

	// OneRoute says that the caller has more to try. Whatever would call for another start is then Failed.
	OneRoute bool

	LimitedMemory bool // approximate second derivatives, even if the problem has them
	History       int  // steps that the limited-memory mode remembers; 0 lets the method choose
	Threads       int  // 0 means one for each core

	// OnIteration, if set, is called at the start and after each step. Returning
	// false ends the solve as Interrupted.
	OnIteration func(Iteration) bool
	// Timing, if set, accumulates the time of each phase.
	Timing *stopwatch.Timing
}

// WithDefaults returns s with the documented defaults filled in.
func (s Settings) WithDefaults() Settings {
	s.Tol = cmp.Or(s.Tol, 1e-8)
	s.AcceptableTol = math.Max(s.Tol, cmp.Or(s.AcceptableTol, 100*s.Tol))
	s.AcceptableIter = cmp.Or(s.AcceptableIter, 15)
	s.MaxIter = cmp.Or(s.MaxIter, 3000)
	s.Threads = cmp.Or(s.Threads, runtime.GOMAXPROCS(0))
	return s
}

// AcceptableMiss returns the largest violation of a row, relative to its size, that an
// Acceptable point may have. A loose Tol is not loosened further.
func (s *Settings) AcceptableMiss() float64 {
	const loosest = 1e-6
	return max(s.Tol, min(s.AcceptableTol, loosest))
}

// RowGoal returns the violation that Tol and ViolationTol allow a row with the given scale.
func (s *Settings) RowGoal(scale float64) float64 {
	if s.ViolationTol > 0 {
		return min(s.Tol, s.ViolationTol*scale)
	}
	return s.Tol
}

// Deadline returns when a solve that begins now must end, or the zero Time if it need not.
func (s Settings) Deadline() time.Time {
	if s.TimeLimit <= 0 {
		return time.Time{}
	}
	return time.Now().Add(s.TimeLimit)
}

// Within returns s for one of several solves that share their limits: it may take the
// iterations that are left, if any, and must end by the deadline, unless that is zero.
func (s Settings) Within(iterationsLeft int, deadline time.Time) Settings {
	if s.MaxIter = iterationsLeft; iterationsLeft <= 0 {
		s.MaxIter = NoIterations
	}
	if !deadline.IsZero() {
		s.TimeLimit = max(time.Until(deadline), time.Nanosecond)
	}
	return s
}

// Iteration describes an iterate, for logs and callbacks.
type Iteration struct {
	Number         int
	Phase          string    // the mode or inner method that took the step
	Restoring      bool      // that step only lowered the violation, or has led to where it is least
	X              []float64 // valid during the call only
	Details        Details   // likewise
	Objective      float64
	Infeasibility  float64 // largest residual of a row
	Optimality     float64 // largest error in stationarity
	Mu             float64 // barrier parameter
	Rho            float64 // proximal penalty parameter
	Regularisation float64 // δ added to the Hessian
	StepNorm       float64 // largest entry of the Newton step
	StepLength     float64 // fraction of it that was taken
	DualStepLength float64 // the same for the multipliers of the bounds
	Trials         int     // points that the line search tried
}

// Details gives, on demand, what else a method knows of an iterate. It speaks of the problem
// that the method was given, which it minimises.
type Details interface {
	// Multipliers stores those of the rows and of the bounds, as a Point has them. Those of
	// fixed variables may be left at 0.
	Multipliers(lambda, z []float64)
	// Scales stores the method's factors (scaled = factor·value), and returns the objective's.
	Scales(vars, rows []float64) float64
}

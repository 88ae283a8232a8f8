package callback

import (
	"context"
	"time"
)

// Limits say when to stop calling a user's functions. They are checked before each call. Once one
// is reached everything is NaN, without a call.
type Limits struct {
	Context  context.Context // nil for none
	Deadline time.Time       // zero for none
	MaxCalls int             // of each function; 0 for no limit
	OnStop   func()          // if set, is told of a limit and of a fault, and should end the solve
}

// Stop is the limit that has been reached.
type Stop int

// The limits.
const (
	NotStopped Stop = iota
	Cancelled
	OutOfTime
	OutOfCalls
)

// function is one of the user's.
type function int

const (
	objectiveFunction function = iota
	gradientFunction
	constraintsFunction
	jacobianFunction
	hessianFunction
)

var functionNames = [...]string{"Objective", "Gradient", "Constraints", "Jacobian", "Hessian"}

// meter counts calls against Limits.
type meter struct {
	Limits
	calls [len(functionNames)]int
	stop  Stop
}

// admit reports whether f may be called, and counts the call. The last call of Objective and
// of Constraints is kept for LastValues.
func (m *meter) admit(f function) bool {
	kept := 0
	if f == objectiveFunction || f == constraintsFunction {
		kept = 1
	}
	switch {
	case m.stop != NotStopped:
	case m.Context != nil && m.Context.Err() != nil:
		m.stop = Cancelled
	case !m.Deadline.IsZero() && time.Now().After(m.Deadline):
		m.stop = OutOfTime
	case m.MaxCalls > 0 && m.calls[f]+kept >= m.MaxCalls:
		m.stop = OutOfCalls
	default:
		m.calls[f]++
	}
	return m.stop == NotStopped
}

func (m *meter) halt() {
	if m.OnStop != nil {
		m.OnStop()
	}
}

// Begin starts a solve: a new count of calls, under the given limits.
func (in *Instance) Begin(l Limits) {
	in.evaluator.meter = meter{Limits: l}
	clear(in.evaluator.flat)
}

// Stopped returns the limit for which a call was refused, if any.
func (in *Instance) Stopped() Stop { return in.evaluator.meter.stop }

// Halted reports whether a limit or a fault has put an end to the calls.
func (in *Instance) Halted() bool { return in.evaluator.halted() }

// LastValues is Values for the point that a stopped solve returns. No limit holds it back.
func (in *Instance) LastValues(c, x []float64) float64 {
	e := in.evaluator
	defer func(stopped meter) { e.meter = stopped }(e.meter)
	e.meter = meter{}
	return e.Values(c, x)
}

package malm

import (
	"fmt"
	"io"
	"time"

	"github.com/malm-solver/malm/internal/model/symbol"
	"github.com/malm-solver/malm/internal/nlp"
)

// Options steer a solve. The zero value is the recommended setting.
type Options struct {
	// Method is the algorithm. The empty string means Auto.
	Method Method

	// Tol is the largest scaled error allowed in the optimality conditions. 0 means
	// 1e-8, or 1e-6 if first derivatives come from finite differences.
	Tol float64

	// Omega, if positive, makes soft with this ω every equation that has no ω of its
	// own. See [Relation.Soft].
	Omega float64

	// MaxIter is the most iterations that one solve may take. 0 means 3000.
	MaxIter int

	// TimeLimit is the longest that one solve may take. 0 means no limit.
	TimeLimit time.Duration

	// MaxCalls is the most times that one solve may call each function of a [Problem],
	// finite differences included. 0 means no limit. It has no effect on a Model.
	MaxCalls int

	// Threads is the most cores that one solve may use. 0 means all. Results do not
	// depend on it.
	Threads int

	// LimitedMemory replaces second derivatives by a quasi-Newton estimate. It pays
	// where the Hessian is large and dense.
	LimitedMemory bool

	// Log, if set, receives a line for each iteration and then the verdict.
	Log io.Writer

	// OnIteration, if set, is called at the starting point and after each step, on
	// the goroutine that is solving. Returning false ends the solve as Interrupted.
	OnIteration func(Iteration) bool
}

func (o Options) check() error {
	if !(o.Tol >= 0 && o.Tol < 1) { // negated so that NaN is refused
		return fmt.Errorf("Options.Tol is %g; want 0 < Tol < 1, or 0 for the default", o.Tol)
	}
	if o.MaxCalls < 0 {
		return fmt.Errorf("Options.MaxCalls is %d; want a positive number, or 0 for no limit", o.MaxCalls)
	}
	return symbol.CheckOptions(o.Omega, o.settings())
}

func (o Options) settings() nlp.Settings {
	return nlp.Settings{Tol: o.Tol, MaxIter: o.MaxIter, TimeLimit: o.TimeLimit, Threads: o.Threads, LimitedMemory: o.LimitedMemory}
}

// Method names an algorithm. Auto suits every problem; the others are published
// methods, exactly as their authors specify them.
type Method string

// The methods.
const (
	Auto   Method = "auto"   // the modified augmented Lagrangian method in root form, with a barrier
	MALM   Method = "malm"   // the same in its published minimisation form
	ALM    Method = "alm"    // the classical augmented Lagrangian method, for hard equations
	QPM    Method = "qpm"    // the quadratic penalty method, for soft equations
	HALeqO Method = "haleqo" // De Marchi's homotopy augmented Lagrangian method, for equations only
	NCL    Method = "ncl"    // the nonlinearly constrained augmented Lagrangian method
)

// Iteration describes the current point of a solve.
type Iteration struct {
	Number        int       // 0 at the starting point
	X             []float64 // the variables; read-only, and valid during the call only
	Objective     float64   // as written, without the penalties of soft constraints
	Infeasibility float64   // the largest residual of a constraint
	Optimality    float64   // the largest error in stationarity
}

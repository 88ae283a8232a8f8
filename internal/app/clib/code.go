package clib

import (
	"errors"
	"math"

	"github.com/malm-solver/malm/internal/input/options"
	"github.com/malm-solver/malm/internal/linalg/ldl"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/system/memory"
)

// Code is Ipopt's ApplicationReturnStatus.
type Code int

// The codes that the library returns.
const (
	solved            Code = 0
	acceptable        Code = 1
	infeasible        Code = 2
	stepTooSmall      Code = 3
	diverging         Code = 4
	stoppedByUser     Code = 5
	outOfIterations   Code = -1
	restorationFailed Code = -2
	outOfCPUTime      Code = -4
	outOfWallTime     Code = -5
	invalidProblem    Code = -11
	invalidOption     Code = -12
	invalidNumber     Code = -13
	unrecoverable     Code = -100
	outOfMemory       Code = -102
)

func codeOf(sol *nlp.Solution, o *options.Options) Code {
	switch sol.Status {
	case nlp.Solved:
		return solved
	case nlp.Acceptable:
		return acceptable
	case nlp.Inconsistent:
		return infeasible
	case nlp.Unbounded:
		return diverging
	case nlp.Interrupted:
		return stoppedByUser
	case nlp.Limit:
		return limitCode(sol, o)
	}
	switch {
	case sol.Iterations == 0 && math.IsNaN(sol.Optimality): // no point was found where everything is defined
		return invalidNumber
	case sol.Violation <= o.Settings.WithDefaults().AcceptableTol:
		return stepTooSmall
	}
	return restorationFailed
}

func limitCode(sol *nlp.Solution, o *options.Options) Code {
	switch {
	case !sol.OutOfTime:
		return outOfIterations
	case o.LimitIsCPU():
		return outOfCPUTime
	}
	return outOfWallTime
}

// codedError is an error for which Ipopt has a code of its own.
type codedError struct {
	error
	code Code
}

// refusalCode returns the code of an error, which is the usual one unless it has a special cause.
func refusalCode(err error, usual Code) Code {
	_, isShort := errors.AsType[*memory.Shortage](err)
	if _, ok := errors.AsType[*ldl.TooLargeError](err); ok || isShort {
		return outOfMemory
	}
	if coded, ok := errors.AsType[codedError](err); ok {
		return coded.code
	}
	return usual
}

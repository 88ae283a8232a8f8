package main

// #include "bridge.h"
import "C"

import (
	"unsafe"

	"github.com/malm-solver/malm/internal/nlp"
)

// host is the clib.Host of one call of IpoptSolve. A goroutine that C has called stays on
// C's thread, so the callbacks run on it.
type host struct{ call *C.solve_call }

func numbers(v []float64) *C.double { return (*C.double)(unsafe.SliceData(v)) }

func indices(v []int32) *C.int { return (*C.int)(unsafe.SliceData(v)) }

func (h host) Objective(dst, x []float64, newX bool) bool {
	return bool(C.call_f(h.call, numbers(x), C.bool(newX), numbers(dst)))
}

func (h host) Gradient(dst, x []float64, newX bool) bool {
	return bool(C.call_grad_f(h.call, numbers(x), C.bool(newX), numbers(dst)))
}

func (h host) Constraints(dst, x []float64, newX bool) bool {
	return bool(C.call_g(h.call, numbers(x), C.bool(newX), numbers(dst)))
}

func (h host) Jacobian(dst, x []float64, newX bool) bool {
	return bool(C.call_jac_g(h.call, numbers(x), C.bool(newX), nil, nil, numbers(dst)))
}

func (h host) Hessian(dst, x []float64, newX bool, sigma float64, lambda []float64, newLambda bool) bool {
	return bool(C.call_h(h.call, numbers(x), C.bool(newX), C.double(sigma), numbers(lambda), C.bool(newLambda), nil, nil, numbers(dst)))
}

func (h host) JacobianPattern(rows, cols []int32) bool {
	return bool(C.call_jac_g(h.call, nil, false, indices(rows), indices(cols), nil))
}

func (h host) HessianPattern(rows, cols []int32) bool {
	return bool(C.call_h(h.call, nil, false, 0, nil, false, indices(rows), indices(cols), nil))
}

func (h host) Intermediate(it nlp.Iteration) bool {
	mode := C.int(C.RegularMode)
	if it.Restoring {
		mode = C.RestorationPhaseMode
	}
	return bool(C.call_intermediate(h.call, mode, C.int(it.Number), C.double(it.Objective), C.double(it.Infeasibility),
		C.double(it.Optimality), C.double(it.Mu), C.double(it.StepNorm), C.double(it.Regularisation),
		C.double(it.DualStepLength), C.double(it.StepLength), C.int(it.Trials)))
}

// stdout is the host's standard output.
type stdout struct{}

func (stdout) Write(text []byte) (int, error) {
	C.print_log((*C.char)(unsafe.Pointer(unsafe.SliceData(text))), C.size_t(len(text)))
	return len(text), nil
}

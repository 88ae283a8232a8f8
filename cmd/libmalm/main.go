// Libmalm is malm as a C library, with the C and Fortran interfaces of Ipopt 3.14:
//
//	go build -buildmode=c-shared -o libmalm.so ./cmd/libmalm
//
// The public functions are in interface.c and fortran.c. This file is their way into Go.
package main

/*
#cgo LDFLAGS: -lm
#include "bridge.h"
*/
import "C"

import (
	"errors"
	"fmt"
	"runtime/cgo"
	"strconv"
	"unsafe"

	"github.com/malm-solver/malm/internal/app/clib"
)

func main() {}

// refusal runs f, and returns NULL or the text of its error, which C frees. A panic would end
// the host program, so it counts as an error.
func refusal(f func() error) (cause *C.char) {
	defer func() {
		if fault := recover(); fault != nil {
			cause = C.CString(fmt.Sprintf("internal error: %v; this is a fault in malm, please report it", fault))
		}
	}()
	if err := f(); err != nil {
		return C.CString(err.Error())
	}
	return nil
}

func problemOf(p C.IpoptProblem) *clib.Problem { return cgo.Handle(p.handle).Value().(*clib.Problem) }

// view returns a C array as a slice, which is nil for NULL.
func view(array *C.double, length C.int) []float64 {
	if array == nil {
		return nil
	}
	return unsafe.Slice((*float64)(array), length)
}

//export malmCreate
func malmCreate(p C.IpoptProblem, lower, upper, rowLower, rowUpper *C.double) *C.char {
	return refusal(func() error {
		problem, err := clib.New(clib.Shape{
			Lower: view(lower, p.n), Upper: view(upper, p.n), RowLower: view(rowLower, p.m), RowUpper: view(rowUpper, p.m),
			JacobianEntries: int(p.nele_jac), HessianEntries: int(p.nele_hess), HasHessian: p.eval_h != nil, FirstIndex: int(p.index_style),
		}, stdout{})
		if err == nil {
			p.handle = C.uintptr_t(cgo.NewHandle(problem))
		}
		return err
	})
}

//export malmFree
func malmFree(p C.IpoptProblem) *C.char {
	return refusal(func() error {
		err := problemOf(p).CheckIdle()
		if err == nil {
			cgo.Handle(p.handle).Delete()
		}
		return err
	})
}

//export malmSetOption
func malmSetOption(p C.IpoptProblem, name, text *C.char, number C.double) *C.char {
	return refusal(func() error {
		value := strconv.FormatFloat(float64(number), 'g', -1, 64)
		if text != nil {
			value = C.GoString(text)
		}
		return problemOf(p).Set(C.GoString(name), value)
	})
}

//export malmOpenOutputFile
func malmOpenOutputFile(p C.IpoptProblem, name *C.char, level C.int) *C.char {
	return refusal(func() error { return problemOf(p).OpenOutputFile(C.GoString(name), int(level)) })
}

//export malmSetScales
func malmSetScales(p C.IpoptProblem, objective C.double, vars, rows *C.double) *C.char {
	return refusal(func() error { return problemOf(p).SetScales(float64(objective), view(vars, p.n), view(rows, p.m)) })
}

//export malmSolve
func malmSolve(call *C.solve_call, x, rows, objective, lambda, zLower, zUpper *C.double, code *C.int) *C.char {
	return refusal(func() error {
		p := call.problem
		result, err := problemOf(p).Solve(host{call}, clib.Arrays{
			X: view(x, p.n), Rows: view(rows, p.m), Objective: view(objective, 1),
			Lambda: view(lambda, p.m), ZLower: view(zLower, p.n), ZUpper: view(zUpper, p.n),
		})
		*code = C.int(result)
		return err
	})
}

// atIterate is refusal for what needs the current iterate.
func atIterate(p C.IpoptProblem, use func(*clib.Iterate)) *C.char {
	return refusal(func() error {
		it := problemOf(p).Current()
		if it == nil {
			return errors.New("there is an iterate only during the intermediate callback")
		}
		use(it)
		return nil
	})
}

//export malmIterate
func malmIterate(p C.IpoptProblem, scaled C.bool, x, zLower, zUpper, rows, lambda *C.double) *C.char {
	return atIterate(p, func(it *clib.Iterate) {
		it.Store(clib.Arrays{
			X: view(x, p.n), Rows: view(rows, p.m), Lambda: view(lambda, p.m), ZLower: view(zLower, p.n), ZUpper: view(zUpper, p.n),
		}, bool(scaled))
	})
}

//export malmViolations
func malmViolations(p C.IpoptProblem, scaled C.bool, lower, upper, lowerComplement, upperComplement, stationarity, rows, rowComplement *C.double) *C.char {
	return atIterate(p, func(it *clib.Iterate) {
		it.StoreViolations(clib.Violations{
			Lower: view(lower, p.n), Upper: view(upper, p.n),
			LowerComplement: view(lowerComplement, p.n), UpperComplement: view(upperComplement, p.n),
			Stationarity: view(stationarity, p.n), Rows: view(rows, p.m), RowComplement: view(rowComplement, p.m),
		}, bool(scaled))
	})
}

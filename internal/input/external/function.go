//go:build cgo && unix

package external

/*
#include <stdlib.h>
#include "library.h"
*/
import "C"

import (
	"errors"
	"math"
	"slices"
	"strings"
	"unsafe"

	"github.com/malm-solver/malm/internal/model/expr"
)

// function is an entry with the arguments of some calls.
type function struct {
	name     string
	site     C.call_site // its arrays are C's, and stay: a library may keep pointers into them
	constant []bool      // of each number
}

// lasting returns a copy of a list in C's memory.
func lasting[T any](list []T) *T {
	var item T
	first := (*T)(C.calloc(C.size_t(len(list)+1), C.size_t(unsafe.Sizeof(item))))
	copy(unsafe.Slice(first, len(list)), list)
	return first
}

func (e *entry) bind(name string, arguments []Argument) expr.Function {
	f := &function{name: name}
	var places []C.int
	var texts []*C.char
	for _, a := range arguments {
		if a.IsText {
			texts = append(texts, C.CString(a.Text))
			places = append(places, C.int(-len(texts)))
		} else {
			places = append(places, C.int(len(f.constant)))
			f.constant = append(f.constant, a.Constant)
		}
	}
	f.site = C.call_site{callee: e.offer, count: C.int(len(places)), numbers: C.int(len(f.constant)), places: lasting(places), texts: lasting(texts)}
	if slices.Contains(f.constant, true) {
		f.site.constant = (*C.char)(unsafe.Pointer(lasting(f.constant)))
	}
	return f
}

func (f *function) Name() string { return f.name }

func (f *function) Serial() bool { return true }

func (f *function) Eval(args, first, second []float64) (value float64, err error) {
	home.run(func() {
		if value, err = f.call(args, first, second); errors.Is(err, errNoSecond) {
			value, err = f.callForDifferences(args, first, second)
		}
	})
	for i := range first { // a library may put anything where it was told that nothing is needed
		if f.constant[i] {
			first[i] = 0
		}
		for j := 0; j <= i && second != nil; j++ {
			if f.constant[i] || f.constant[j] {
				second[i*(i+1)/2+j] = 0
			}
		}
	}
	return value, err
}

var errNoSecond = errors.New("the function gives no second derivatives")

func numbers(v []float64) *C.double { return (*C.double)(unsafe.SliceData(v)) }

// call runs on the libraries' thread. The triangle of second derivatives has the library's order.
func (f *function) call(args, first, second []float64) (float64, error) {
	clear(first) // a library may leave out the zeros
	clear(second)
	result := C.malm_call(f.site, numbers(slices.Clone(args)), numbers(first), numbers(second))
	// A message that starts with ' is about first derivatives only, and one with " about the second.
	text, ofFirst := strings.CutPrefix(C.GoString(result.message), "'")
	switch ofSecond := strings.HasPrefix(text, `"`); {
	case result.message == nil, ofFirst && first == nil, ofSecond && second == nil:
		return float64(result.value), nil
	case ofSecond:
		return 0, errNoSecond
	}
	return 0, errors.New(strings.Join(strings.Fields(text), " "))
}

// The step of a forward difference is relativeStep times the size of the argument, which counts
// as at least leastSize. That balances rounding against truncation for about eight digits.
const relativeStep, leastSize = 1e-7, 1e-2

// callForDifferences is call, with second derivatives from differences of the first.
func (f *function) callForDifferences(args, first, second []float64) (float64, error) {
	value, err := f.call(args, first, nil)
	moved, slopes := slices.Clone(args), make([]float64, len(args))
	for i := 0; i < len(args) && err == nil; i++ {
		if f.constant[i] {
			continue
		}
		moved[i] += relativeStep * max(math.Abs(args[i]), leastSize)
		_, err = f.call(moved, slopes, nil)
		for j := range i + 1 {
			second[i*(i+1)/2+j] = (slopes[j] - first[j]) / (moved[i] - args[i])
		}
		moved[i] = args[i]
	}
	return value, err
}

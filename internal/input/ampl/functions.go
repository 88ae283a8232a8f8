package ampl

import (
	"errors"
	"fmt"

	"github.com/malm-solver/malm/internal/input/external"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/system/source"
)

// calls is the state with which a reader turns calls of external functions into nodes. No
// library is loaded before the first call is met.
type calls struct {
	declared map[int]string           // the name of each function, from its F segment
	texts    []string                 // the string arguments so far
	bound    map[string]expr.Function // by name and arguments, so that like calls share one
}

// An open call has a negative code, and among its operands a string has an ID below none.
// Each of these is its own inverse.
func callCode(function int) int { return -1 - function }
func textID(text int) int       { return int(none) - 1 - text }

// declareFunction reads an F segment.
func (r *reader) declareFunction() {
	i := r.index("function", r.header.functions)
	r.integer() // whether it takes strings, and
	r.integer() // how many arguments: the library has the last word on both
	if r.declared == nil {
		r.declared, r.bound = map[int]string{}, map[string]expr.Function{}
	}
	if r.declared[i] = r.name(); r.declared[i] == "" {
		r.fail("function %d has no name", i)
	}
	r.endLine()
}

// openCall reads the head of a call and returns none, or the call itself if it has no arguments.
func (r *reader) openCall() expr.ID {
	i := r.index("function", r.header.functions)
	if r.declared[i] == "" {
		r.fail("function %d is called before its F segment", i)
	}
	count := r.count()
	r.checkSize(len(r.operands) + count)
	r.checkNesting()
	r.endLine()
	if count == 0 {
		return r.call(i, nil)
	}
	r.push(callCode(i), count)
	return none
}

// text reads a string, which may hold any character.
func (r *reader) text() expr.ID {
	if len(r.open) == 0 || r.open[len(r.open)-1].code >= 0 {
		r.fail("a string can only be the argument of an external function")
	}
	if r.binary {
		r.texts = append(r.texts, r.name())
	} else {
		length, end := appendDigits(0, r.window, r.pos)
		if end == r.pos || end-r.pos >= maxDigits || r.window[end] != ':' {
			r.expected("the length of a string and a colon")
		}
		if length >= windowSize {
			r.fail("the string is longer than the limit of %d characters", windowSize-1)
		}
		n := int(length)
		if r.pos = end + 1; len(r.window)-r.pos <= n {
			r.advance(n + 1)
		}
		r.texts, r.pos = append(r.texts, string(r.window[r.pos:r.pos+n])), r.pos+n
	}
	return expr.ID(textID(len(r.texts) - 1))
}

// call returns the node for a call of function i.
func (r *reader) call(i int, operands []expr.ID) expr.ID {
	arguments, numbers := make([]external.Argument, len(operands)), make([]expr.ID, 0, len(operands))
	for k, id := range operands {
		if id < none {
			arguments[k] = external.Argument{IsText: true, Text: r.texts[textID(int(id))]}
		} else {
			_, arguments[k].Constant = r.graph.Value(id)
			numbers = append(numbers, id)
		}
	}
	refuse := func(msg, hint string) { panic(&source.Error{File: r.path, Msg: msg, Hint: hint}) }
	name := r.declared[i]
	if len(numbers) > expr.MaxArguments {
		refuse(fmt.Sprintf("a call of %q has %d numbers as arguments; the limit is %d", source.Abridge(name), len(numbers), expr.MaxArguments), "")
	}
	key := fmt.Sprintf("%s%#v", name, arguments)
	if r.bound[key] == nil {
		f, err := external.Bind(r.Libraries, name, arguments)
		if fault, ok := errors.AsType[*source.Error](err); ok {
			refuse(fault.Msg, fault.Hint)
		}
		r.bound[key] = f
	}
	return r.graph.Call(r.bound[key], numbers...)
}

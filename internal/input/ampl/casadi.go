package ampl

import (
	"slices"
	"strconv"

	"github.com/malm-solver/malm/internal/model"
)

// In expressions CasADi numbers the defined variables before the others, though the format,
// and its own V segments, have them after. Read by the book, such a file is another model,
// often with no sign of a fault. So it is recognised by its header, and read as it was meant.

// isCasADi reports whether header lines 2 to 10 are as CasADi writes them for a model with
// defined variables. Line 9 holds the lengths of names such as x[9] and g[9], exchanged.
func isCasADi(lines []headerCounts) bool {
	n, m, defined := lines[0][0], lines[0][1], lines[8][0]
	nameLength := func(count int) int { return min(count, 1) * (len("x[]") + len(strconv.Itoa(count-1))) }
	return defined > 0 && slices.Equal(lines, []headerCounts{
		{n, m, 1}, {m, 1}, {}, {n, n, n}, {}, {}, lines[6], {nameLength(n), nameLength(m)}, {defined},
	})
}

// parseCasADi uses CasADi's numbering unless only the standard one fits, for CasADi may be
// mended one day. A numbering fits if it agrees with the file's lists of the variables in
// each function, and if each defined variable is shared, as is the reason for its existence.
func parseCasADi(in input) (*File, error) {
	read := func(definedFirst bool) (f *File, fits bool, err error) {
		defer catch(&err)
		r := start(in)
		r.definedFirst, r.uses, r.threads = definedFirst, make([]int, r.header.vars+len(r.defined)), 1
		f = r.finish()
		return f, slices.Min(r.uses[r.header.vars:]) > 1 && listsItsVariables(f.Model), nil
	}
	f, fits, err := read(true)
	if !fits {
		if standard, fits, _ := read(false); fits {
			return standard, nil
		}
	}
	return f, err
}

// listsItsVariables reports whether each function's linear part names just the variables of its expression.
func listsItsVariables(m *model.Model) bool {
	agrees := func(f model.Function) bool {
		return slices.EqualFunc(m.Graph.Extract(f.Expr).Vars(), f.Linear, func(j int, t model.Term) bool { return j == int(t.Var) })
	}
	return agrees(m.Objective) && !slices.ContainsFunc(m.Rows, func(f model.Function) bool { return !agrees(f) })
}

// renumber returns the standard number of a variable in an expression, and counts its uses.
func (r *reader) renumber(j int) int {
	if r.definedFirst {
		j = (j + r.header.vars) % len(r.uses)
	}
	if r.uses != nil {
		r.uses[j]++
	}
	return j
}

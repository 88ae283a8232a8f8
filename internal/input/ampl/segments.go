package ampl

import (
	"fmt"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/system/memory"
	"github.com/malm-solver/malm/internal/system/source"
)

// claim reads the number of the row or objective that a segment belongs to.
func (r *reader) claim(kind Kind, all []seen, letter byte) int {
	i := r.index(kind.item(), len(all))
	had := &all[i].expression
	if letter == 'J' || letter == 'G' {
		had = &all[i].linear
	}
	if *had {
		r.fail("%s %d has a second %c segment", kind.item(), i, letter)
	}
	*had = true
	return i
}

func (r *reader) claimOnce(letter byte) {
	if r.once[letter] {
		r.fail("there is a second %c segment", letter)
	}
	r.once[letter] = true
}

func (r *reader) objective() {
	i := r.claim(OnObjectives, r.objectives, 'O')
	maximize := r.integer() != 0
	r.endLine()
	if id := r.expression(); i == 0 {
		r.Model.Objective.Expr, r.Model.Maximize = id, maximize
	}
}

// entry reads a line with the number of one of count things, and a finite value.
func (r *reader) entry(what string, count int) (int, float64) {
	if i, v, end := r.usualEntry(); end > 0 && i < uint64(count) {
		r.pos = end
		return int(i), v
	}
	r.startLine()
	i, v := r.index(what, count), r.real()
	if math.IsInf(v, 0) {
		r.fail("the number given for %s %d is infinite", what, i)
	}
	r.endLine()
	return i, v
}

// linearPart reads a J or G segment and adds its length to a total. It drops the zeros,
// which only mark the variables of the expression, unless parseCasADi needs them.
func (r *reader) linearPart(total *int) []model.Term {
	count := r.count()
	if *total += count; *total > maxNodes {
		r.fail("the model has more linear terms than the limit of %d", maxNodes)
	}
	r.endLine()
	first := len(r.terms)
	for left := count; left > 0; left-- {
		j, coef := r.entry("variable", r.header.vars)
		if coef == 0 && !r.header.casADi {
			continue
		}
		if len(r.terms) == first && left > cap(r.terms)-first {
			const slab = 4096 // terms; the header's count would include the zeros
			r.terms, first = memory.Make[model.Term](max(left, min(slab, r.header.rowTerms+r.header.goalTerms)))[:0], 0
		}
		r.terms = append(r.terms, model.Term{Var: int32(j), Coef: coef})
	}
	return slices.Clip(r.terms[first:])
}

func (r *reader) startingValues(letter byte, kind Kind, values []float64) {
	r.claimOnce(letter)
	count := r.count()
	r.endLine()
	for range count {
		i, v := r.entry(kind.item(), len(values))
		values[i] = v
	}
}

func (r *reader) bounds(letter byte, kind Kind, lower, upper []float64) {
	r.claimOnce(letter)
	r.endLine()
	for i := range lower {
		lo, hi := r.interval(kind, i)
		if lo > hi || math.IsInf(lo, 1) || math.IsInf(hi, -1) {
			r.fail("%s has crossed bounds: no number is at least %g and at most %g", r.describe(kind, i), lo, hi)
		}
		lower[i], upper[i] = r.Infinite.Bounds(lo, hi)
		r.endLine()
	}
}

// interval reads the bounds of one variable or row. A complementary row has none.
func (r *reader) interval(kind Kind, i int) (lo, hi float64) {
	lo, hi = math.Inf(-1), math.Inf(1)
	switch form := r.letter(); {
	case form == '0':
		return r.real(), r.real()
	case form == '1':
		hi = r.real()
	case form == '2':
		lo = r.real()
	case form == '3':
	case form == '4':
		lo = r.real()
		hi = lo
	case form == '5' && kind == OnRows:
		r.integer() // says which of the variable's bounds are finite
		j := r.integer()
		if j < 1 || j > r.header.vars {
			r.fail("complementary variable %d is out of range: the header declares %d, here numbered from 1", j, r.header.vars)
		}
		r.Model.Complements = append(r.Model.Complements, model.Complement{Row: i, Var: j - 1})
	default:
		r.fail("expected the type of the bounds of %s %d, found %q", kind.item(), i, form)
	}
	return lo, hi
}

// skipColumnCounts passes a segment that only readers who store by columns need.
func (r *reader) skipColumnCounts() {
	count := r.count()
	r.endLine()
	for range count {
		r.startLine()
		r.integer()
		r.endLine()
	}
}

func (r *reader) suffix() {
	flags, count := r.integer(), r.count()
	s := sparseSuffix{kind: Kind(flags & (realSuffix - 1)), name: r.name()}
	r.endLine()
	s.entries = memory.Make[model.Term](count)[:0]
	for range count {
		r.startLine()
		e := model.Term{Var: int32(r.index(s.kind.item(), r.header.items(s.kind)))}
		if r.binary && flags&realSuffix == 0 {
			e.Coef = float64(r.integer())
		} else {
			e.Coef = r.real()
		}
		r.endLine()
		s.entries = append(s.entries, e)
	}
	r.suffixes = append(r.suffixes, s)
}

func (r *reader) refuseLogical() {
	msg := fmt.Sprintf("logical constraints are not supported, and the model has %d", r.header.logicalRows)
	if name := r.nameOf(OnRows, r.header.rows); name != "" {
		msg += fmt.Sprintf("; the first is %q", name)
	}
	panic(&source.Error{File: r.Path, Msg: msg, Hint: "only algebraic and complementarity constraints can be solved"})
}

// describe names a variable or a row for a message.
func (r *reader) describe(kind Kind, i int) string {
	if name := r.nameOf(kind, i); name != "" {
		return fmt.Sprintf("%s %q", kind.item(), name)
	}
	return fmt.Sprintf("%s %d", kind.item(), i)
}

package presolve

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/system/memory"
)

const (
	// rounding bounds the error of a sum, relative to its terms.
	rounding = 8 * 0x1p-52
	// mostSweeps over the rows, forwards and backwards in turn, resolve chains that run either way.
	mostSweeps = 8
	// factorRange bounds the ratio of two variables that become one, lest a long decay underflow.
	factorRange = 1e12
)

// plan says what leaves a problem. Variables that linear equations make proportional form a group,
// which is a tree with one of them as its root. An equation with an offset joins nothing: x = 1 − y
// would cost a tiny x its digits.
type plan struct {
	whole     *nlp.Problem
	slopes    []float64 // the Jacobian at 0, which is exact for linear rows
	constants []float64 // the rows at 0
	gradient  []float64 // at 0

	vars    []variable
	dropped []bool // of each row
	steps   []step // in the order in which they were made
	outputs []output
	copies  []duplicate

	rowLower, rowUpper []float64 // of each row, with its duplicates'
	broken             bool      // some rows contradict each other or the bounds
}

// variable is ratio times its parent. The other fields hold for a root, and speak of its whole group.
type variable struct {
	parent, size int32
	ratio        float64
	lower, upper float64 // equal if it is fixed
	spread       float64 // no member is more than this times the root, or less than the root over this
}

// step is the use of an equation to fix a root, or to join it to another.
type step struct {
	row, root int32
	pivot     float64 // the equation's slope in that root
}

// newPlan returns nil if too little can go, or if the rows cannot be met.
func newPlan(p *nlp.Problem, guess []float64) *plan {
	n, m := p.Size()
	if !mayGain(p) {
		return nil
	}
	pl := &plan{
		whole: p, slopes: memory.Floats(len(p.Jacobian.Index)), constants: memory.Floats(m), gradient: memory.Floats(n),
		vars: memory.Make[variable](n), dropped: make([]bool, m),
	}
	origin := memory.Floats(n)
	p.Values(pl.constants, origin)
	p.FirstDerivatives(pl.gradient, pl.slopes, origin)
	for j := range pl.vars {
		pl.vars[j] = variable{parent: int32(j), size: 1, ratio: 1, lower: p.Lower[j], upper: p.Upper[j], spread: 1}
	}
	for sweep, before := 0, -1; sweep < mostSweeps && len(pl.steps) > before; sweep++ {
		before = len(pl.steps)
		for i := range m {
			pl.useRow([...]int{i, m - 1 - i}[sweep%2])
		}
	}
	pl.findDuplicates()
	pl.narrowRows()
	pl.findOutputs(guess)
	gone := len(pl.steps) + len(pl.outputs)
	for _, dropped := range pl.dropped {
		if dropped {
			gone++
		}
	}
	if pl.broken || float64(gone) < leastGain*float64(n+m) {
		return nil
	}
	return pl
}

// mayGain tells from the pattern alone whether there is enough to begin with: short linear equations,
// linear rows with the columns of an earlier one, and free linear variables in one row.
func mayGain(p *nlp.Problem) bool {
	n, m := p.Size()
	uses, seen, count := make([]uint8, n), make([]uint32, n), 0
	for i := range m {
		free, hash, last := 0, uint32(1), int32(0)
		for _, j := range p.Jacobian.Row(i) {
			if uses[j] = min(uses[j]+1, 2); p.Lower[j] < p.Upper[j] {
				free, hash, last = free+1, hash+uint32(mix(uint64(j))), max(last, j)
			}
		}
		if !p.IsLinear(i) || p.Omega[i] > 0 {
			continue
		}
		if free <= 2 && p.RowLower[i] == p.RowUpper[i] || n > 0 && seen[last] == hash {
			count++
		}
		if n > 0 {
			seen[last] = hash
		}
	}
	for _, j := range p.Hessian.Index {
		uses[j] = 0
	}
	for j, u := range uses {
		if u == 1 && isFree(p.Lower[j], p.Upper[j]) && p.HasHessian() && len(p.Hessian.Row(j)) == 0 {
			count++
		}
	}
	const knockOn = 4 // each takes a variable and a row, and may free as many again
	return knockOn*float64(count) >= leastGain*float64(n+m)
}

func isFree(lower, upper float64) bool { return math.IsInf(lower, -1) && math.IsInf(upper, 1) }

// root returns that of variable j, and the factor by which j is a multiple of it.
func (pl *plan) root(j int32) (int32, float64) {
	factor := 1.0
	for v := &pl.vars[j]; v.parent != j; v = &pl.vars[j] {
		j, factor = v.parent, factor*v.ratio
	}
	return j, factor
}

// term is a row's slope in a root, with the sizes of what makes it up.
type term struct {
	root        int32
	slope, size float64
}

// affine is a linear row in the roots that are not fixed.
type affine struct {
	terms          []term
	constant, size float64
}

func (pl *plan) isLinear(i int) bool {
	return !pl.dropped[i] && pl.whole.IsLinear(i) && pl.whole.Omega[i] == 0 && vec.IsFinite(pl.constants[i])
}

// restate returns linear row i, in room, and reports whether it has no more than cap(room) terms.
func (pl *plan) restate(i int, room []term) (affine, bool) {
	a, slopes := affine{room[:0], pl.constants[i], math.Abs(pl.constants[i])}, pl.slopes[pl.whole.Jacobian.Start[i]:]
	for k, j := range pl.whole.Jacobian.Row(i) {
		root, factor := pl.root(j)
		slope := slopes[k] * factor
		if v := &pl.vars[root]; v.lower == v.upper {
			a.constant, a.size = a.constant+slope*v.lower, a.size+math.Abs(slope*v.lower)
			continue
		}
		at := slices.IndexFunc(a.terms, func(t term) bool { return t.root == root })
		if at < 0 {
			if at = len(a.terms); at == cap(a.terms) {
				return a, false
			}
			a.terms = append(a.terms, term{root: root})
		}
		a.terms[at].slope += slope
		a.terms[at].size += math.Abs(slope)
	}
	a.terms = slices.DeleteFunc(a.terms, func(t term) bool { return math.Abs(t.slope) <= rounding*t.size })
	return a, vec.IsFinite(a.size) && !slices.ContainsFunc(a.terms, func(t term) bool { return !vec.IsFinite(t.size) })
}

// useRow drops row i if it is constant, fixes a variable, or makes two proportional.
func (pl *plan) useRow(i int) {
	if !pl.isLinear(i) {
		return
	}
	var room [2]term
	a, short := pl.restate(i, room[:])
	lower, upper := pl.whole.RowLower[i], pl.whole.RowUpper[i]
	switch {
	case !short:
	case len(a.terms) == 0:
		pl.dropped[i] = math.Abs(nlp.Excess(a.constant, lower, upper)) <= rounding*a.size
		pl.broken = pl.broken || !pl.dropped[i]
	case lower != upper:
	case len(a.terms) == 1:
		t := a.terms[0]
		pl.fix(i, t, (lower-a.constant)/t.slope, rounding*a.size/math.Abs(t.slope))
	case a.constant == lower:
		pl.join(i, a.terms[0], a.terms[1])
	}
}

// fix gives a root the value that row i asks for, which rounding may have moved by noise.
func (pl *plan) fix(i int, t term, value, noise float64) {
	v := &pl.vars[t.root]
	inside := vec.Clamp(value, v.lower, v.upper)
	if !(math.Abs(inside-value) <= noise+rounding*math.Abs(value)) {
		pl.broken = true
		return
	}
	v.lower, v.upper = inside, inside
	pl.dropped[i], pl.steps = true, append(pl.steps, step{int32(i), t.root, t.slope})
}

// join makes the smaller of two groups part of the larger, so that trees stay shallow.
func (pl *plan) join(i int, a, b term) {
	if pl.vars[a.root].size > pl.vars[b.root].size {
		a, b = b, a
	}
	child, parent, ratio := &pl.vars[a.root], &pl.vars[b.root], -b.slope/a.slope
	spread := child.spread * max(math.Abs(ratio), 1/math.Abs(ratio))
	lower, upper := mapped(child.lower, child.upper, ratio)
	if lower, upper = max(lower, parent.lower), min(upper, parent.upper); !(spread <= factorRange && lower < upper) {
		return
	}
	child.parent, child.ratio = b.root, ratio
	parent.size, parent.spread, parent.lower, parent.upper = parent.size+child.size, max(parent.spread, spread), lower, upper
	pl.dropped[i], pl.steps = true, append(pl.steps, step{int32(i), a.root, a.slope})
}

// mapped returns the bounds on y that bounds on factor·y imply.
func mapped(lower, upper, factor float64) (float64, float64) {
	if factor < 0 {
		return upper / factor, lower / factor
	}
	return lower / factor, upper / factor
}

package problem

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/malm-solver/malm/internal/control/mesh"
	"github.com/malm-solver/malm/internal/model/expr"
)

// Window is the phases between two listed times, which are numbered from 0 at the start.
// The zero Window is the whole horizon.
type Window struct{ From, To int }

// Side says which value a point value is, at a time where there may be two.
type Side uint8

// The sides.
const (
	Either Side = iota // the two must be one, but for a control, whose value before is taken
	Before
	After
)

// listing finds the number of a listed time.
type listing struct {
	byNode    map[expr.ID]int
	constants []float64 // ascending
	numbers   []int     // of each constant
}

// SetTimes lists the start, the times at which one phase gives way to the next, and the end.
func (p *Problem) SetTimes(times []expr.ID) error {
	if len(times) < 2 {
		return errors.New("the time needs a start and an end")
	}
	p.Start, p.End, p.Inner = times[0], times[len(times)-1], slices.Clone(times[1:len(times)-1])
	l := listing{byNode: map[expr.ID]int{}}
	for k, id := range times {
		t, isConstant := p.Graph.Value(id)
		_, repeated := l.byNode[id]
		switch n := len(l.constants); {
		case len(p.Inner) == 0:
		case isConstant && n > 0 && !(t > l.constants[n-1]):
			return fmt.Errorf("the times must ascend, but %g follows %g", t, l.constants[n-1])
		case repeated:
			return fmt.Errorf("times %d and %d of the list are the same", l.byNode[id]+1, k+1)
		}
		if l.byNode[id] = k; isConstant {
			l.constants, l.numbers = append(l.constants, t), append(l.numbers, k)
		}
	}
	if p.listing = l; len(p.Inner) > 0 {
		p.phase = p.leaf(Symbol{Kind: PhaseSymbol})
	}
	return nil
}

// ListedTimes returns the start, the inner times and the end.
func (p *Problem) ListedTimes() []expr.ID {
	return slices.Concat([]expr.ID{p.Start}, p.Inner, []expr.ID{p.End})
}

// listed returns the number of a listed time, and false for any other expression.
func (p *Problem) listed(time expr.ID) (int, bool) {
	const rounding = 1e-13 // as in 3 * 0.1
	l := &p.listing
	if k, ok := l.byNode[time]; ok {
		return k, true
	}
	t, isConstant := p.Graph.Value(time)
	if !isConstant {
		k := slices.IndexFunc(p.ListedTimes(), func(id expr.ID) bool { return p.Graph.Same(id, time) })
		return k, k >= 0
	}
	slack := rounding * math.Abs(t)
	if i := sort.SearchFloat64s(l.constants, t-slack); i < len(l.constants) && l.constants[i] <= t+slack {
		return l.numbers[i], true
	}
	return 0, false
}

// ErrUnlisted is the fault of a time that should be one of the listed times.
var ErrUnlisted = errors.New("the time is not one of those that the horizon lists")

// Between returns the window from one listed time to a later one.
func (p *Problem) Between(from, to expr.ID) (Window, error) {
	first, ok := p.listed(from)
	last, too := p.listed(to)
	switch {
	case !ok || !too:
		return Window{}, ErrUnlisted
	case first >= last:
		return Window{}, errors.New("the interval must end after it starts")
	}
	return Window{first, last}, nil
}

// Overlap returns the phases that two windows share, and false if there are none.
func (w Window) Overlap(other Window) (Window, bool) {
	if w == (Window{}) {
		return other, true
	}
	w = Window{max(w.From, other.From), min(w.To, other.To)}
	return w, w.From < w.To
}

// Beside is At for the value just before or just after a listed time. The states that
// e reads may jump at a time after which it is taken.
func (p *Problem) Beside(e, when expr.ID, side Side) (expr.ID, error) {
	switch k, ok := p.listed(when); {
	case !ok:
		return expr.Zero, ErrUnlisted
	case k == 0 && side == Before:
		return expr.Zero, errors.New("there is no value before the start")
	case k > len(p.Inner) && side == After:
		return expr.Zero, errors.New("there is no value after the end")
	case k == 0 || k > len(p.Inner) || !p.Varies(e):
		return p.At(e, when)
	}
	return p.leaf(Symbol{Kind: PointSymbol, Arg: e, When: when, Side: side}), nil
}

// IntegralOver returns the integral of e over a window.
func (p *Problem) IntegralOver(e expr.ID, w Window) expr.ID {
	return p.leaf(Symbol{Kind: IntegralSymbol, Arg: e, During: w})
}

// ByPhase returns the condition a < b in terms of the phase, if one of the two is the time and
// the other an inner time. Unlike the comparison, that does not change as the times move.
func (p *Problem) ByPhase(a, b expr.ID) (expr.ID, bool) {
	if len(p.Inner) == 0 || a != p.time && b != p.time {
		return expr.Zero, false
	}
	k, ok := p.listed(a + b - p.time)
	if !ok || k == 0 || k > len(p.Inner) {
		return expr.Zero, false
	}
	boundary := p.Graph.Const(float64(k) - 0.5)
	if a == p.time {
		return p.Graph.Binary(expr.Less, p.phase, boundary), true
	}
	return p.Graph.Binary(expr.Less, boundary, p.phase), true
}

// jump is a state at a listed time.
type jump struct{ variable, time int }

// statesRead returns the states whose values a point value reads, if it is taken at an inner time.
func (p *Problem) statesRead(s Symbol) (read []jump) {
	if s.Kind != PointSymbol || len(p.Inner) == 0 {
		return nil
	}
	time, ok := p.listed(s.When)
	if !ok {
		return nil
	}
	for _, k := range NewFormula(p, s.Arg).Symbols {
		if v := p.Symbols[k]; v.Kind == VariableSymbol && p.Variables[v.Index].State {
			read = append(read, jump{v.Index, time})
		}
	}
	return read
}

// findJumps returns the jumps that some symbols allow.
func (p *Problem) findJumps(symbols []int) map[jump]bool {
	jumps := map[jump]bool{}
	for _, k := range symbols {
		if s := p.Symbols[k]; s.Side == After {
			for _, j := range p.statesRead(s) {
				jumps[j] = true
			}
		}
	}
	return jumps
}

// Ambiguous returns the first of some symbols that reads a state without a side, at a time
// where another lets it jump; and the name of that state, or "" if there is none.
func (p *Problem) Ambiguous(symbols []int) (symbol int, state string) {
	jumps := p.findJumps(symbols)
	for _, k := range symbols {
		if s := p.Symbols[k]; s.Side == Either && len(jumps) > 0 {
			for _, j := range p.statesRead(s) {
				if jumps[j] {
					return k, p.Variables[j.variable].Name
				}
			}
		}
	}
	return 0, ""
}

// Piecewise reports whether the problem has several phases, or a held control.
func (p *Problem) Piecewise() bool {
	return len(p.Inner) > 0 || slices.ContainsFunc(p.Variables, func(v Variable) bool { return v.Hold > 0 })
}

// PhaseAt returns the number of the interval, between ascending times, that holds a time.
// One at which two meet belongs to the later.
func PhaseAt(times []float64, time float64) int {
	return sort.Search(len(times)-2, func(k int) bool { return times[k+1] > time })
}

// Elements returns the elements of a mesh that lie in a window: from first up to, but without, end.
func (tl *timeline) Elements(w Window, nodes []float64) (first, end int) {
	if w == (Window{}) {
		return 0, len(nodes) - 1
	}
	at := func(k int) int { return sort.SearchFloat64s(nodes, tl.Listed[k]-mesh.SameTime/2) }
	return at(w.From), at(w.To)
}

// Extent returns the share of the positions that a window has.
func (tl *timeline) Extent(w Window) float64 {
	if w == (Window{}) {
		return 1
	}
	return tl.Listed[w.To] - tl.Listed[w.From]
}

// PathsByPhase returns the numbers of the path rows that hold in each phase.
func (pl *Plan) PathsByPhase() [][]int {
	rows := make([][]int, len(pl.Listed)-1)
	for i, r := range pl.Paths {
		first, end := pl.Elements(r.During, pl.Listed)
		for k := first; k < end; k++ {
			rows[k] = append(rows[k], i)
		}
	}
	return rows
}

package trajectory

import (
	"cmp"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/control/mesh"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/linalg/vec"
)

const (
	// balanceRounds is how many equations away from a known size another can be inferred.
	balanceRounds = 50
	// cautiousBound is how far the bounds of a control may exceed what the equations ask of it,
	// before they are taken for mere caution.
	cautiousBound = 1e3
	// The logarithm of a horizon's length is corrected by horizonStep of its error, for as long as that
	// falls by horizonGain, and until it is below horizonSettled.
	horizonStep, horizonGain, horizonSettled = 0.7, 0.95, 0.1
)

// balance infers the sizes that a guess does not show, from the rule that the terms of an
// equation are about as large as each other. No choice of units changes what it infers.
type balance struct {
	*Trajectory
	unknowns          []sized // one for each variable, then one for each static unknown
	equations         []equation
	symbols, gradient []float64
}

// equation is a hard path equation.
type equation struct {
	*problem.Row
	push float64 // how far the guess is from meeting it
}

// sized is an unknown whose size is sought.
type sized struct {
	size         float64 // 0 while it is not known
	level        float64 // its value in the guess; 0 if that says nothing
	lower, upper float64
	anchored     bool // the size is only that of a point condition, and may be far too small

	votes geometricMean
}

// geometricMean averages the positive numbers that are added to it.
type geometricMean struct{ logs, count float64 }

func (m *geometricMean) add(x float64) {
	if x > 0 && vec.IsFinite(x) {
		m.logs, m.count = m.logs+math.Log(x), m.count+1
	}
}

// take returns the mean, or 0 if there is none, and starts afresh.
func (m *geometricMean) take() (mean float64) {
	if m.count > 0 {
		mean = math.Exp(m.logs / m.count)
	}
	*m = geometricMean{}
	return mean
}

// reach returns the largest magnitude that the bounds allow.
func (u *sized) reach() float64 { return cmp.Or(max(-u.lower, u.upper), 1) }

// typical returns a value that the unknown is likely to take.
func (u *sized) typical() float64 {
	if u.upper <= 0 {
		return cmp.Or(u.level, vec.Clamp(-u.size/2, u.lower, u.upper))
	}
	return cmp.Or(u.level, vec.Clamp(u.size/2, u.lower, u.upper))
}

func newBalance(t *Trajectory, sc *Scheme) *balance {
	pl := t.Plan
	b := &balance{Trajectory: t, symbols: t.RoughSymbols(sc), gradient: make([]float64, len(pl.Symbols))}
	for v, c := range t.Curves {
		f := sc.Fields[v]
		b.unknowns = append(b.unknowns, sized{
			size: c.largest(), level: c.at(t.Nodes, 1/math.E), lower: f.Lower, upper: f.Upper, anchored: t.IsState(v) && pl.Guesses[v] == nil,
		})
	}
	for k, s := range pl.Unknowns {
		b.unknowns = append(b.unknowns, sized{size: math.Abs(t.Statics[k]), level: t.Statics[k], lower: s.Lower, upper: s.Upper})
	}
	for i := range pl.Paths {
		r, squares := &pl.Paths[i], 0.0
		if !pl.IsHardEquation(r) {
			continue
		}
		first, end := t.In(r.During)
		for e, stride := first, 1+(end-first)/sizedElements; e < end; e += stride {
			t.Load(r.Formula, b.symbols, e, &sc.Checks, sc.Degree/2)
			squares += float64(stride) * t.Share(e) * vec.Square(finite(r.Eval(b.symbols, pl.Params)-r.Lower))
		}
		b.equations = append(b.equations, equation{r, finite(math.Sqrt(squares / pl.Extent(r.During)))})
	}
	return b
}

// inferSizes returns a balance in which every unknown has a size. A control is likely to use
// its range, up to caution times its need; the bounds of a state may be mere caution.
func inferSizes(t *Trajectory, sc *Scheme, caution float64) *balance {
	needs, b := newBalance(t, sc), newBalance(t, sc)
	needs.spread()
	for v := range t.Curves {
		if u, need := &b.unknowns[v], needs.unknowns[v].size; !t.IsState(v) && vec.IsFinite(u.reach()) {
			if u.size = u.reach(); need > 0 {
				u.size = min(u.size, caution*need)
			}
		}
	}
	b.spread()
	for j := range b.unknowns { // what no equation tells of; controls first, since they drive the rest
		if u := &b.unknowns[j]; u.size == 0 && (j >= len(t.Curves) || !t.IsState(j)) {
			u.size = min(1, u.reach())
		}
	}
	b.spread()
	for j := range b.unknowns {
		b.unknowns[j].size = cmp.Or(b.unknowns[j].size, min(1, b.unknowns[j].reach()))
	}
	return b
}

// spread passes sizes along the equations, to the unknowns that have none. Each is set once,
// or nonlinear terms would feed each other without end.
func (b *balance) spread() {
	for round, changed := 0, true; changed && round < balanceRounds; round++ {
		b.loadTypical()
		for _, eq := range b.equations {
			terms := b.termsOf(eq)
			for _, t := range terms {
				if t.size == 0 {
					t.votes.add(terms.largestBeside(t, eq.push) / (t.byValue + t.byRate))
				} else if t.anchored && t.byRate > 0 {
					t.votes.add(eq.push / (t.byValue + t.byRate))
				}
			}
		}
		changed = false
		for j := range b.unknowns {
			u := &b.unknowns[j]
			if size := min(u.votes.take(), u.reach()); size > u.size {
				u.size, changed = size, true
			}
			u.anchored = false
		}
	}
}

func (b *balance) loadTypical() {
	pl := b.Plan
	b.symbols[pl.TimeSymbol] = b.Times[0] + b.Duration()/math.E
	for v := range pl.Variables {
		b.symbols[pl.ValueSymbols[v]] = b.unknowns[v].typical()
		if b.IsState(v) {
			b.symbols[pl.RateSymbols[v]] = b.unknowns[v].size / b.Duration() / 2
		}
	}
	for k, symbol := range pl.StaticSymbols {
		b.symbols[symbol] = b.unknowns[len(pl.Variables)+k].typical()
	}
}

// term is an unknown in an equation, with the equation's slopes by its size.
type term struct {
	*sized
	byValue, byRate float64
}

func (t term) weight() float64 { return t.size * (t.byValue + t.byRate) }

// terms are those of one equation, the largest first.
type terms []term

// largestBeside returns the largest of the terms other than t, and of one more.
func (all terms) largestBeside(t term, other float64) float64 {
	for _, first := range all {
		if first.sized != t.sized {
			return max(first.weight(), other)
		}
	}
	return other
}

func (b *balance) termsOf(eq equation) (all terms) {
	pl := b.Plan
	eq.Gradient(b.gradient, b.symbols, pl.Params)
	for _, k := range eq.Symbols {
		switch s, slope := pl.Symbols[k], finite(math.Abs(b.gradient[k])); {
		case s.Kind == problem.StaticSymbol:
			all = append(all, term{&b.unknowns[len(pl.Variables)+s.Index], slope, 0})
		case s.Kind == problem.RateSymbol:
			all = append(all, term{&b.unknowns[s.Index], 0, slope / b.Duration()})
		case s.Kind != problem.VariableSymbol:
		case b.IsState(s.Index) && eq.Has(pl.RateSymbols[s.Index]): // which came just before
			all[len(all)-1].byValue = slope
		default:
			all = append(all, term{&b.unknowns[s.Index], slope, 0})
		}
	}
	slices.SortStableFunc(all, func(a, b term) int { return cmp.Compare(b.weight(), a.weight()) })
	return all
}

// GuessHorizon gives an end time that has no guess the one at which the derivatives in the
// equations are as large as the terms that drive them, if there is such a time. It changes the plan.
func GuessHorizon(pl *problem.Plan, sc *Scheme) {
	times := pl.UnguessedTimes()
	if times == nil {
		return
	}
	end, start := times[len(times)-1], pl.Times(pl.Listed, pl.StaticGuesses())[0]
	moveEnd := func(to float64) { // and the times before it in proportion
		for k, time := range times {
			time.Guess = start + pl.Listed[k+1]*(to-start)
		}
		end.Guess = to
	}
	for first, last := end.Guess, math.Inf(1); ; {
		t, err := Guess(pl, mesh.Divide(pl.Breaks, mesh.FirstElements), sc, nil)
		if err != nil {
			moveEnd(first)
			return
		}
		haste := math.Log(inferSizes(t, sc, math.Inf(1)).haste())
		next := vec.Clamp(t.Times[0]+math.Exp(horizonStep*haste)*t.Duration(), end.Lower, end.Upper)
		if math.Abs(haste) < horizonSettled || next == end.Guess {
			return
		}
		if !(math.Abs(haste) < horizonGain*last && next > t.Times[0]) {
			moveEnd(first)
			return
		}
		moveEnd(next)
		last = math.Abs(haste)
	}
}

// haste returns how many times larger the derivatives are than what drives them, or 0 if nothing does.
func (b *balance) haste() float64 {
	var ratios geometricMean
	b.loadTypical()
	for _, eq := range b.equations {
		var rates, others float64
		for _, t := range b.termsOf(eq) {
			rates, others = max(rates, t.size*t.byRate), max(others, t.size*t.byValue)
		}
		withoutRates := eq.Eval(b.symbols, b.Plan.Params) - eq.Lower
		for _, k := range eq.Symbols {
			if b.Plan.Symbols[k].Kind == problem.RateSymbol {
				withoutRates -= b.gradient[k] * b.symbols[k]
			}
		}
		ratios.add(rates / max(others, math.Abs(withoutRates)))
	}
	return ratios.take()
}

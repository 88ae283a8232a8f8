package problem

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model/expr"
)

// Plan is a Problem that has been checked and sorted into the parts that a
// transcription treats differently. It serves one solve at a time.
type Plan struct {
	*Problem
	Cost     *Formula
	Paths    []Row        // constraints that hold at all times
	Points   []Row        // static constraints
	Derived  []Derivation // the point values and integrals in use, each after those it depends on
	Guesses  []*Formula   // of each variable; nil for NoGuess
	Unknowns []Static     // Statics, with bounds and guesses that give the horizon a length
	timeline

	TimeSymbol    int
	PhaseSymbol   int // 0 if there is only one phase
	StaticSymbols []int
	ValueSymbols  []int // of each variable
	RateSymbols   []int // of each variable that is a state
}

// Row is a constraint with its formula.
type Row struct {
	Constraint
	*Formula
	Index int // in Constraints
	// Penalised marks a path equation whose ω the solver chooses and drives towards 0.
	Penalised bool
	// Positional marks a path equation among states alone: one of index 2 or more.
	Positional bool
}

// IsEquation reports whether the two bounds are one.
func (r *Row) IsEquation() bool { return r.Lower == r.Upper }

// IsLimit reports whether a path row is a hard inequality.
func (r *Row) IsLimit() bool { return r.Omega == 0 && !r.IsEquation() }

// Derivation says how to compute a point value or an integral.
type Derivation struct {
	Symbol   int
	Arg      *Formula
	When     *Formula // nil for an integral
	Position float64  // of when, on the timeline
	Side     Side
	During   Window // of an integral
	// Auxiliary marks an integral that gets a variable and a row of its own. A nonlinear
	// function of the sum itself would have a dense Hessian.
	Auxiliary bool
}

// IsInitial reports whether d is a value at the start.
func (d *Derivation) IsInitial() bool { return d.When != nil && d.Position == 0 }

// NewPlan checks p. A positive omega softens the path equations that are hard.
func NewPlan(p *Problem, omega float64) (*Plan, error) {
	p = p.Snapshot()
	pl := &Plan{Problem: p, Cost: NewFormula(p, p.Objective), Unknowns: slices.Clone(p.Statics)}
	pl.indexSymbols()
	if err := errors.Join(pl.checkUnknowns(), pl.sortConstraints(omega)); err != nil {
		return nil, err
	}
	if pl.varies(pl.Cost) {
		return nil, errors.New("the objective varies in time; integrate it, or take its value at one time")
	}
	pl.collectDerived()
	pl.markAuxiliaries()
	return pl, pl.layOutTime()
}

func (pl *Plan) indexSymbols() {
	pl.ValueSymbols, pl.RateSymbols = make([]int, len(pl.Variables)), make([]int, len(pl.Variables))
	for k, s := range pl.Symbols {
		switch s.Kind {
		case TimeSymbol:
			pl.TimeSymbol = k
		case PhaseSymbol:
			pl.PhaseSymbol = k
		case StaticSymbol:
			pl.StaticSymbols = append(pl.StaticSymbols, k)
		case VariableSymbol:
			pl.ValueSymbols[s.Index] = k
		case RateSymbol:
			pl.RateSymbols[s.Index] = k
		default:
		}
	}
}

// Reads reports whether f depends directly on a symbol of one of the kinds.
func (pl *Plan) Reads(f *Formula, kinds ...symbolKind) bool {
	return slices.ContainsFunc(f.Symbols, func(k int) bool { return slices.Contains(kinds, pl.Symbols[k].Kind) })
}

func (pl *Plan) varies(f *Formula) bool {
	return pl.Reads(f, TimeSymbol, PhaseSymbol, VariableSymbol, RateSymbol)
}

// readsTrajectory reports whether f depends on a state or a control in any way.
func (pl *Plan) readsTrajectory(f *Formula) bool {
	return pl.Reads(f, VariableSymbol, RateSymbol, PointSymbol, IntegralSymbol)
}

func checkBounds(name string, lower, upper float64) error {
	if lower <= upper && lower < math.Inf(1) && upper > math.Inf(-1) {
		return nil
	}
	return fmt.Errorf("%s has the bounds [%g, %g], which no number meets", name, lower, upper)
}

func (pl *Plan) checkUnknowns() error {
	if len(pl.Variables) == 0 {
		return errors.New("a control problem needs at least one state or control")
	}
	for k := range pl.Unknowns {
		s := &pl.Unknowns[k]
		if err := checkBounds(s.Name, s.Lower, s.Upper); err != nil {
			return err
		}
		if !vec.IsFinite(s.Guess) {
			return fmt.Errorf("the guess of %s is %g", s.Name, s.Guess)
		}
		s.Guess = vec.Clamp(s.Guess, s.Lower, s.Upper)
	}
	pl.Guesses = make([]*Formula, len(pl.Variables))
	for k, v := range pl.Variables {
		if err := checkBounds(v.Name, v.Lower, v.Upper); err != nil {
			return err
		}
		if v.Guess == NoGuess {
			continue
		}
		if pl.Guesses[k] = NewFormula(pl.Problem, v.Guess); pl.readsTrajectory(pl.Guesses[k]) {
			return fmt.Errorf("the guess of %s depends on a state or a control; it may depend on time", v.Name)
		}
	}
	return nil
}

func (pl *Plan) sortConstraints(omega float64) error {
	for i, c := range pl.Constraints {
		c.Name = cmp.Or(c.Name, "constraint "+strconv.Itoa(i+1))
		if err := checkBounds(c.Name, c.Lower, c.Upper); err != nil {
			return err
		}
		if !(c.Omega >= 0 && vec.IsFinite(c.Omega)) {
			return fmt.Errorf("%s has ω = %g; want a finite ω ≥ 0", c.Name, c.Omega)
		}
		r := Row{Constraint: c, Formula: NewFormula(pl.Problem, c.Expr), Index: i}
		if !pl.varies(r.Formula) {
			pl.Points = append(pl.Points, r)
			continue
		}
		if r.IsEquation() && r.Omega == 0 {
			r.Omega, r.Penalised = omega, omega == 0
			r.Positional = r.Penalised && !slices.ContainsFunc(r.Symbols, func(k int) bool {
				s := pl.Symbols[k]
				return s.Kind == RateSymbol || s.Kind == VariableSymbol && !pl.Variables[s.Index].State
			})
		}
		pl.Paths = append(pl.Paths, r)
	}
	return nil
}

// collectDerived finds the point values and integrals that the problem reads. A
// symbol is made after everything it depends on, so one backward sweep finds all.
func (pl *Plan) collectDerived() {
	used := make([]bool, len(pl.Symbols))
	mark := func(f *Formula) {
		for _, k := range f.Symbols {
			used[k] = true
		}
	}
	// The measurements of a fit share their expressions and their times.
	formulas := map[expr.Node]*Formula{}
	shared := func(id expr.ID) *Formula {
		node := pl.Graph.Node(id)
		if formulas[node] == nil {
			formulas[node] = NewFormula(pl.Problem, id)
		}
		return formulas[node]
	}
	mark(pl.Cost)
	for _, r := range slices.Concat(pl.Paths, pl.Points) {
		mark(r.Formula)
	}
	for k, s := range slices.Backward(pl.Symbols) {
		if !used[k] || s.Kind != PointSymbol && s.Kind != IntegralSymbol {
			continue
		}
		d := Derivation{Symbol: k, Arg: shared(s.Arg), Side: s.Side, During: s.During}
		if s.Kind == PointSymbol {
			d.When = shared(s.When)
		}
		mark(d.Arg)
		pl.Derived = append(pl.Derived, d)
	}
	slices.Reverse(pl.Derived)
}

// markAuxiliaries marks the integrals that are more than terms of the objective or of a static row.
func (pl *Plan) markAuxiliaries() {
	mark := func(symbols []int) {
		for _, k := range symbols {
			if d := pl.DerivationOf(k); d != nil && d.When == nil {
				d.Auxiliary = true
			}
		}
	}
	for _, r := range append([]Row{{Formula: pl.Cost}}, pl.Points...) {
		mark(r.Rest.Vars())
		for _, l := range r.Lookups {
			mark(l.Arg.Symbols)
		}
	}
	for _, r := range pl.Paths {
		mark(r.Symbols)
	}
	for _, d := range pl.Derived {
		mark(d.Arg.Symbols)
	}
}

// DerivationOf returns how a symbol is computed, or nil if it is not derived.
func (pl *Plan) DerivationOf(symbol int) *Derivation {
	i, ok := slices.BinarySearchFunc(pl.Derived, symbol, func(d Derivation, k int) int { return d.Symbol - k })
	if !ok {
		return nil
	}
	return &pl.Derived[i]
}

// WithStatics returns values for all symbols, of which only the static unknowns are set.
func (pl *Plan) WithStatics(statics []float64) []float64 {
	symbols := make([]float64, len(pl.Symbols))
	for k, v := range statics {
		symbols[pl.StaticSymbols[k]] = v
	}
	return symbols
}

// StaticGuesses returns the guess of each static unknown.
func (pl *Plan) StaticGuesses() []float64 {
	guesses := make([]float64, len(pl.Unknowns))
	for k, s := range pl.Unknowns {
		guesses[k] = s.Guess
	}
	return guesses
}

// HasPenalised reports whether some path equation is to hold exactly.
func (pl *Plan) HasPenalised() bool {
	return slices.ContainsFunc(pl.Paths, func(r Row) bool { return r.Penalised })
}

// HasKinks reports whether the cost or a static row may use abs, min or max.
func (pl *Plan) HasKinks() bool {
	formulas := []*Formula{pl.Cost}
	for _, r := range pl.Points {
		formulas = append(formulas, r.Formula)
	}
	for _, d := range pl.Derived {
		formulas = append(formulas, d.Arg)
	}
	return slices.ContainsFunc(formulas, func(f *Formula) bool {
		return slices.ContainsFunc(f.Nodes, func(id expr.ID) bool {
			op := pl.Graph.Node(id).Op
			return op == expr.Abs || op == expr.Min || op == expr.Max
		})
	})
}

// IsFlat reports whether there is nothing to minimise: any trajectory that meets the constraints will do.
func (pl *Plan) IsFlat() bool { return len(pl.Cost.Symbols) == 0 && pl.SoftRows() == 0 }

// SoftRows counts the soft constraints.
func (pl *Plan) SoftRows() (count int) {
	for _, rows := range [][]Row{pl.Paths, pl.Points} {
		for _, r := range rows {
			if r.Omega > 0 {
				count++
			}
		}
	}
	return count
}

// Sense is 1 for a minimum and −1 for a maximum.
func (pl *Plan) Sense() float64 {
	if pl.Maximize {
		return -1
	}
	return 1
}

// IsInitial reports whether a static row reads the trajectory at the start, and only there.
func (pl *Plan) IsInitial(r *Row) bool {
	return pl.readsTrajectory(r.Formula) && !slices.ContainsFunc(r.Symbols, func(k int) bool {
		d := pl.DerivationOf(k)
		return d != nil && !d.IsInitial()
	})
}

// Fixes reports whether a static row gives one variable a value at one time, for the
// static unknowns in symbols, and if so returns the three.
func (pl *Plan) Fixes(r *Row, symbols []float64) (variable int, at *Derivation, value float64, ok bool) {
	for _, k := range r.Symbols {
		if d := pl.DerivationOf(k); d != nil && at != nil {
			return 0, nil, 0, false
		} else if d != nil {
			at = d
		}
	}
	if at == nil || at.When == nil || !r.IsEquation() || slices.Contains(r.Rest.Vars(), at.Symbol) {
		return 0, nil, 0, false
	}
	variable, ok = pl.VariableOf(pl.Symbols[at.Symbol].Arg)
	i := slices.IndexFunc(r.Linear, func(t term) bool { return t.Symbol == at.Symbol })
	if !ok || i < 0 {
		return 0, nil, 0, false
	}
	symbols[at.Symbol] = 0
	return variable, at, (r.Lower - r.Eval(symbols, pl.Params)) / r.Linear[i].Coef, true
}

// OmegaOn returns the ω of a path row on an element that has a share of the horizon, which for a penalised row depends
// on the element's length h.
//
// The stiffness of a differential equation is 1/(ωh), and the rounding errors in the
// Newton matrix grow with it, so on short elements its ω is larger. An equation among
// states alone is in effect differentiated, and so would its residual be: its ω falls with h².
func (r *Row) OmegaOn(share, omega float64) float64 {
	const short = 0.1 // of the horizon
	if !r.Penalised {
		return omega
	}
	omega *= max(1, short/share)
	if r.Positional {
		omega *= vec.Square(share)
	}
	return omega
}

// IsHardEquation reports whether a row is an equation that the problem does not itself make soft.
func (pl *Plan) IsHardEquation(r *Row) bool {
	return r.IsEquation() && pl.Constraints[r.Index].Omega == 0
}

// ReadAtStart returns the symbols of the variables and the derivatives that f reads, directly
// or through their values at the start.
func (pl *Plan) ReadAtStart(f *Formula) (symbols []int) {
	for _, k := range f.Symbols {
		if kind := pl.Symbols[k].Kind; kind == VariableSymbol || kind == RateSymbol {
			symbols = append(symbols, k)
		} else if d := pl.DerivationOf(k); d != nil && d.IsInitial() {
			symbols = append(symbols, pl.ReadAtStart(d.Arg)...)
		}
	}
	slices.Sort(symbols)
	return slices.Compact(symbols)
}

// Angles returns the controls that the equations and integrals read, and only through their sines and cosines.
func (pl *Plan) Angles() (controls []int) {
	inside, outside := make([]bool, len(pl.Variables)), make([]bool, len(pl.Variables))
	var buffer [2]expr.ID
	for _, f := range pl.FunctionsOfTime() {
		for _, id := range f.Nodes {
			op := pl.Graph.Node(id).Op
			for _, a := range pl.operands(id, &buffer) {
				if v, ok := pl.VariableOf(a); ok && (op == expr.Sin || op == expr.Cos) {
					inside[v] = true
				} else if ok {
					outside[v] = true
				}
			}
		}
	}
	for v, variable := range pl.Variables {
		if inside[v] && !outside[v] && !variable.State {
			controls = append(controls, v)
		}
	}
	return controls
}

// IsLinear reports whether every constraint is linear in the unknowns, so that a least violation is the least of all.
func (pl *Plan) IsLinear() bool {
	return !pl.Free && !slices.ContainsFunc(slices.Concat(pl.Paths, pl.Points), func(r Row) bool {
		return pl.isCurved(r.Formula) || slices.ContainsFunc(r.Symbols, func(k int) bool {
			d := pl.DerivationOf(k)
			return d != nil && pl.isCurved(d.Arg)
		})
	})
}

// HasTargets reports whether some hard point equation concerns more than the start.
func (pl *Plan) HasTargets() bool {
	return slices.ContainsFunc(pl.Points, func(r Row) bool { return pl.IsHardEquation(&r) && pl.readsTrajectory(r.Formula) && !pl.IsInitial(&r) })
}

// HasObstacles reports whether some hard path inequality is nonlinear.
func (pl *Plan) HasObstacles() bool {
	return slices.ContainsFunc(pl.Paths, func(r Row) bool { return r.IsLimit() && pl.isCurved(r.Formula) })
}

func (pl *Plan) isCurved(f *Formula) bool {
	return len(f.Lookups) > 0 || slices.ContainsFunc(f.Rest.Vars(), func(k int) bool { return k != pl.TimeSymbol && k != pl.PhaseSymbol })
}

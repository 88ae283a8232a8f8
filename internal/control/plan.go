package control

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

// plan is a Problem that has been checked and sorted into the parts that a
// transcription treats differently. It serves one solve at a time.
type plan struct {
	*Problem
	objective *formula
	paths     []row        // constraints that hold at all times
	points    []row        // static constraints
	derived   []derivation // the point values and integrals in use, each after those it depends on
	guesses   []*formula   // of each variable; nil for NoGuess
	unknowns  []Static     // Statics, with bounds and guesses that give the horizon a length
	timeline

	timeSymbol    int
	staticSymbols []int
	valueSymbols  []int // of each variable
	rateSymbols   []int // of each variable that is a state
}

// row is a constraint with its formula.
type row struct {
	Constraint
	*formula
	index int // in Constraints
	// penalised marks a path equation whose ω the solver chooses and drives towards 0.
	penalised bool
	// positional marks a path equation among states alone: one of index 2 or more.
	positional bool
}

func (r *row) isEquation() bool { return r.Lower == r.Upper }

// isLimit reports whether a path row is a hard inequality.
func (r *row) isLimit() bool { return r.Omega == 0 && !r.isEquation() }

// derivation says how to compute a point value or an integral.
type derivation struct {
	symbol   int
	arg      *formula
	when     *formula // nil for an integral
	position float64  // of when, on the timeline
	// auxiliary marks an integral that gets a variable and a row of its own. A nonlinear
	// function of the sum itself would have a dense Hessian.
	auxiliary bool
}

// newPlan checks p. A positive omega softens the path equations that are hard.
func newPlan(p *Problem, omega float64) (*plan, error) {
	p = p.Snapshot()
	pl := &plan{Problem: p, objective: newFormula(p, p.Objective), unknowns: slices.Clone(p.Statics)}
	pl.indexSymbols()
	if err := errors.Join(pl.checkUnknowns(), pl.sortConstraints(omega)); err != nil {
		return nil, err
	}
	if pl.varies(pl.objective) {
		return nil, errors.New("the objective varies in time; integrate it, or take its value at one time")
	}
	pl.collectDerived()
	pl.markAuxiliaries()
	return pl, pl.layOutTime()
}

func (pl *plan) indexSymbols() {
	pl.valueSymbols, pl.rateSymbols = make([]int, len(pl.Variables)), make([]int, len(pl.Variables))
	for k, s := range pl.symbols {
		switch s.kind {
		case timeSymbol:
			pl.timeSymbol = k
		case staticSymbol:
			pl.staticSymbols = append(pl.staticSymbols, k)
		case variableSymbol:
			pl.valueSymbols[s.index] = k
		case rateSymbol:
			pl.rateSymbols[s.index] = k
		default:
		}
	}
}

// reads reports whether f depends directly on a symbol of one of the kinds.
func (pl *plan) reads(f *formula, kinds ...symbolKind) bool {
	return slices.ContainsFunc(f.symbols, func(k int) bool { return slices.Contains(kinds, pl.symbols[k].kind) })
}

func (pl *plan) varies(f *formula) bool { return pl.reads(f, timeSymbol, variableSymbol, rateSymbol) }

// readsTrajectory reports whether f depends on a state or a control in any way.
func (pl *plan) readsTrajectory(f *formula) bool {
	return pl.reads(f, variableSymbol, rateSymbol, pointSymbol, integralSymbol)
}

func checkBounds(name string, lower, upper float64) error {
	if lower <= upper && lower < math.Inf(1) && upper > math.Inf(-1) {
		return nil
	}
	return fmt.Errorf("%s has the bounds [%g, %g], which no number meets", name, lower, upper)
}

func (pl *plan) checkUnknowns() error {
	if len(pl.Variables) == 0 {
		return errors.New("a control problem needs at least one state or control")
	}
	for k := range pl.unknowns {
		s := &pl.unknowns[k]
		if err := checkBounds(s.Name, s.Lower, s.Upper); err != nil {
			return err
		}
		if !vec.IsFinite(s.Guess) {
			return fmt.Errorf("the guess of %s is %g", s.Name, s.Guess)
		}
		s.Guess = clamp(s.Guess, s.Lower, s.Upper)
	}
	pl.guesses = make([]*formula, len(pl.Variables))
	for k, v := range pl.Variables {
		if err := checkBounds(v.Name, v.Lower, v.Upper); err != nil {
			return err
		}
		if v.Guess == NoGuess {
			continue
		}
		if pl.guesses[k] = newFormula(pl.Problem, v.Guess); pl.readsTrajectory(pl.guesses[k]) {
			return fmt.Errorf("the guess of %s depends on a state or a control; it may depend on time", v.Name)
		}
	}
	return nil
}

func (pl *plan) sortConstraints(omega float64) error {
	for i, c := range pl.Constraints {
		c.Name = cmp.Or(c.Name, "constraint "+strconv.Itoa(i+1))
		if err := checkBounds(c.Name, c.Lower, c.Upper); err != nil {
			return err
		}
		if !(c.Omega >= 0 && vec.IsFinite(c.Omega)) {
			return fmt.Errorf("%s has ω = %g; want a finite ω ≥ 0", c.Name, c.Omega)
		}
		r := row{Constraint: c, formula: newFormula(pl.Problem, c.Expr), index: i}
		if !pl.varies(r.formula) {
			pl.points = append(pl.points, r)
			continue
		}
		if r.isEquation() && r.Omega == 0 {
			r.Omega, r.penalised = omega, omega == 0
			r.positional = r.penalised && !slices.ContainsFunc(r.symbols, func(k int) bool {
				s := pl.symbols[k]
				return s.kind == rateSymbol || s.kind == variableSymbol && !pl.Variables[s.index].State
			})
		}
		pl.paths = append(pl.paths, r)
	}
	return nil
}

// collectDerived finds the point values and integrals that the problem reads. A
// symbol is made after everything it depends on, so one backward sweep finds all.
func (pl *plan) collectDerived() {
	used := make([]bool, len(pl.symbols))
	mark := func(f *formula) {
		for _, k := range f.symbols {
			used[k] = true
		}
	}
	mark(pl.objective)
	for _, r := range slices.Concat(pl.paths, pl.points) {
		mark(r.formula)
	}
	for k, s := range slices.Backward(pl.symbols) {
		if !used[k] || s.kind != pointSymbol && s.kind != integralSymbol {
			continue
		}
		d := derivation{symbol: k, arg: newFormula(pl.Problem, s.arg)}
		if s.kind == pointSymbol {
			d.when = newFormula(pl.Problem, s.when)
		}
		mark(d.arg)
		pl.derived = append(pl.derived, d)
	}
	slices.Reverse(pl.derived)
}

// markAuxiliaries marks the integrals that are more than terms of the objective or of a static row.
func (pl *plan) markAuxiliaries() {
	mark := func(symbols []int) {
		for _, k := range symbols {
			if d := pl.derivationOf(k); d != nil && d.when == nil {
				d.auxiliary = true
			}
		}
	}
	for _, r := range append([]row{{formula: pl.objective}}, pl.points...) {
		mark(r.rest.Vars())
		for _, l := range r.lookups {
			mark(l.arg.symbols)
		}
	}
	for _, r := range pl.paths {
		mark(r.symbols)
	}
	for _, d := range pl.derived {
		mark(d.arg.symbols)
	}
}

// derivationOf returns how a symbol is computed, or nil if it is not derived.
func (pl *plan) derivationOf(symbol int) *derivation {
	i, ok := slices.BinarySearchFunc(pl.derived, symbol, func(d derivation, k int) int { return d.symbol - k })
	if !ok {
		return nil
	}
	return &pl.derived[i]
}

// withStatics returns values for all symbols, of which only the static unknowns are set.
func (pl *plan) withStatics(statics []float64) []float64 {
	symbols := make([]float64, len(pl.symbols))
	for k, v := range statics {
		symbols[pl.staticSymbols[k]] = v
	}
	return symbols
}

func (pl *plan) staticGuesses() []float64 {
	guesses := make([]float64, len(pl.unknowns))
	for k, s := range pl.unknowns {
		guesses[k] = s.Guess
	}
	return guesses
}

func (pl *plan) hasPenalised() bool {
	return slices.ContainsFunc(pl.paths, func(r row) bool { return r.penalised })
}

// hasKinks reports whether the cost or a static row may use abs, min or max.
func (pl *plan) hasKinks() bool {
	formulas := []*formula{pl.objective}
	for _, r := range pl.points {
		formulas = append(formulas, r.formula)
	}
	for _, d := range pl.derived {
		formulas = append(formulas, d.arg)
	}
	return slices.ContainsFunc(formulas, func(f *formula) bool {
		return slices.ContainsFunc(f.nodes, func(id expr.ID) bool {
			op := pl.Graph.Node(id).Op
			return op == expr.Abs || op == expr.Min || op == expr.Max
		})
	})
}

// isFlat reports whether there is nothing to minimise: any trajectory that meets the constraints will do.
func (pl *plan) isFlat() bool { return len(pl.objective.symbols) == 0 && pl.softRows() == 0 }

func (pl *plan) softRows() (count int) {
	for _, rows := range [][]row{pl.paths, pl.points} {
		for _, r := range rows {
			if r.Omega > 0 {
				count++
			}
		}
	}
	return count
}

// sense is 1 for a minimum and −1 for a maximum.
func (pl *plan) sense() float64 {
	if pl.Maximize {
		return -1
	}
	return 1
}

func clamp(x, lower, upper float64) float64 { return min(max(x, lower), upper) }

func square(x float64) float64 { return x * x }

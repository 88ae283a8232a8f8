// Package structure finds what the equations of a control problem determine and what they
// leave free, from nothing but which unknowns each one reads. It follows Pryce, "A simple
// structural analysis method for DAEs".
package structure

import (
	"slices"

	"github.com/malm-solver/malm/internal/control/problem"
)

// Structure pairs equations with the unknowns that they determine.
type Structure struct {
	// Along pairs path equations with states and controls, by the symbols of their values.
	// An equation that is left out is one too many.
	Along []Pair
	// Phases has the same for each phase. Along is the first.
	Phases [][]Pair
	// AtStart pairs the initial conditions and the path equations with the values and
	// derivatives at the start.
	AtStart []Pair
	// HighIndex says that some state is tied down by an equation without its derivative.
	HighIndex bool
	// Surplus says that some equation or initial condition is one too many, and might not agree.
	Surplus bool

	Freedom
	// unstarted lists the states whose initial values AtStart does not determine.
	unstarted []int
	// idle lists the states that nothing governs in idlePhase, the first phase that has any.
	idle      []int
	idlePhase int
	plan      *problem.Plan
}

// Pair is an equation with the symbol that it is solved for.
type Pair struct {
	*problem.Row
	Symbol int
}

// Freedom is what the hard equations of a problem leave to be chosen.
type Freedom struct {
	Functions int // of time
	// Numbers counts the constants of integration and the static unknowns, less the point
	// conditions. If it is negative, the functions must meet those, or they must agree.
	Numbers int
}

// A Preference says how unwillingly, from 0 to 1, an equation is solved for a control,
// where it could be solved for another.
type Preference func(r *problem.Row, control int) float64

// The costs of solving an equation for a symbol.
const (
	byRate        = 0
	byValue       = 1 // for a state without its derivative, or for a control
	byChoice      = 0.1
	conditionRank = 1 // at the start, an initial condition goes before an equation
)

// Of analyses a plan. The preference may be nil. The free functions are those of the phase that has most.
func Of(pl *problem.Plan, preference Preference) *Structure {
	s := &Structure{plan: pl}
	for phase, rows := range pl.PathsByPhase() {
		var equations []*problem.Row
		for _, i := range rows {
			if pl.IsHardEquation(&pl.Paths[i]) {
				equations = append(equations, &pl.Paths[i])
			}
		}
		own := s
		if phase > 0 {
			own = &Structure{plan: pl}
		}
		if own.pairAlong(equations, preference); phase == 0 {
			s.pairAtStart(equations)
		}
		s.Functions, s.HighIndex = max(s.Functions, own.Functions), s.HighIndex || own.HighIndex
		s.Phases, s.Surplus = append(s.Phases, own.Along), s.Surplus || len(own.Along) < len(equations)
		s.noteIdle(phase, own.Determined(), rows)
	}
	for v, variable := range pl.Variables {
		if variable.State {
			s.Numbers += len(pl.Cuts[v])
		}
	}
	for _, unknown := range pl.Unknowns {
		if unknown.Lower < unknown.Upper {
			s.Numbers++
		}
	}
	for k := range pl.Points {
		if r := &pl.Points[k]; pl.IsHardEquation(r) && len(r.Symbols) > 0 {
			s.Numbers--
		}
	}
	return s
}

// pairAlong finds a transversal with as many derivatives as it can have. Their number is
// that of the constants of integration.
func (s *Structure) pairAlong(equations []*problem.Row, preference Preference) {
	pl := s.plan
	edges := make([][]edge, len(equations))
	for i, r := range equations {
		for _, k := range r.Symbols {
			symbol := pl.Symbols[k]
			switch v := symbol.Index; {
			case symbol.Kind == problem.RateSymbol:
				edges[i] = append(edges[i], edge{v, byRate})
			case symbol.Kind != problem.VariableSymbol || isGiven(pl.Variables[v]):
			case pl.Variables[v].State || preference == nil:
				edges[i] = append(edges[i], edge{v, byValue})
			default:
				edges[i] = append(edges[i], edge{v, byValue + byChoice*preference(r, v)})
			}
		}
	}
	for i, v := range match(edges, make([]float64, len(edges)), len(pl.Variables)) {
		if v == None {
			continue
		}
		s.Along = append(s.Along, Pair{equations[i], pl.ValueSymbols[v]})
		if !pl.Variables[v].State {
			continue
		}
		if equations[i].Has(pl.RateSymbols[v]) {
			s.Numbers++
		} else {
			s.HighIndex = true
		}
	}
	determined := s.Determined()
	for v, variable := range pl.Variables {
		if !determined[v] && !isGiven(variable) {
			s.Functions++
		}
	}
}

// isGiven reports whether the bounds of a control leave it one value.
func isGiven(v problem.Variable) bool { return !v.State && v.Lower == v.Upper }

// Determined marks the variables that Along has an equation for.
func (s *Structure) Determined() []bool {
	marks := make([]bool, len(s.plan.Variables))
	for _, p := range s.Along {
		marks[s.plan.Symbols[p.Symbol].Index] = true
	}
	return marks
}

func (s *Structure) pairAtStart(equations []*problem.Row) {
	pl, determined := s.plan, s.Determined()
	rows, ranks := slices.Clone(equations), make([]float64, len(equations))
	for k := range pl.Points {
		if r := &pl.Points[k]; pl.IsHardEquation(r) && pl.IsInitial(r) {
			rows, ranks = append(rows, r), append(ranks, conditionRank)
		}
	}
	edges := make([][]edge, len(rows))
	for i, r := range rows {
		for _, k := range pl.ReadAtStart(r.Formula) {
			if symbol := pl.Symbols[k]; !determined[symbol.Index] {
				continue
			} else if symbol.Kind == problem.VariableSymbol && pl.Variables[symbol.Index].State {
				edges[i] = append(edges[i], edge{k, byValue})
			} else {
				edges[i] = append(edges[i], edge{k, byRate})
			}
		}
	}
	found := make([]bool, len(pl.Symbols))
	for i, k := range match(edges, ranks, len(pl.Symbols)) {
		if k != None {
			s.AtStart, found[k] = append(s.AtStart, Pair{rows[i], k}), true
		}
	}
	s.Surplus = len(s.Along) < len(equations) || len(s.AtStart) < len(rows)
	for v, variable := range pl.Variables {
		if variable.State && !found[pl.ValueSymbols[v]] {
			s.unstarted = append(s.unstarted, v)
		}
	}
}

// Total counts each function and each number once. Functions absorb any surplus of conditions.
func (f Freedom) Total() int {
	if f.Functions > 0 {
		return f.Functions + max(0, f.Numbers)
	}
	return f.Numbers
}

// IsRigid reports whether the equations leave nothing to choose.
func (f Freedom) IsRigid() bool { return f.Functions == 0 && f.Numbers <= 0 }

// IsInitialValueProblem reports whether the trajectory follows from what is known at the start.
func (s *Structure) IsInitialValueProblem() bool {
	pl := s.plan
	return s.Functions == 0 && len(s.unstarted) == 0 && len(s.Along) > 0 &&
		!slices.ContainsFunc(pl.Unknowns, func(u problem.Static) bool { return u.Lower < u.Upper }) &&
		!slices.ContainsFunc(s.Along, func(p Pair) bool { return pl.Reads(p.Formula, problem.PointSymbol, problem.IntegralSymbol) })
}

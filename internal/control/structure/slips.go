package structure

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model/expr"
)

// namesShown is the most names that one warning lists.
const namesShown = 6

// boundRounding is the relative distance from a bound that arithmetic on constants may account for.
const boundRounding = 1e-12

// Slips returns a warning for each thing that the author of the problem has probably forgotten.
func (s *Structure) Slips() (warnings []string) {
	pl := s.plan
	read, readAtPoints := s.symbolsRead()
	var idle, unread []int
	determined := s.Determined()
	for v, variable := range pl.Variables {
		if variable.State && !read[pl.RateSymbols[v]] && !determined[v] {
			idle = append(idle, v)
		}
	}
	if len(idle) > 0 {
		warnings = append(warnings, fmt.Sprintf("the derivative of %s appears nowhere, so nothing says how it changes; "+
			"add its equation, or declare it as a control", s.states(idle)))
	}
	if len(idle) == 0 && len(s.idle) > 0 {
		warnings = append(warnings, fmt.Sprintf("the derivative of %s appears nowhere in phase %d, so nothing says how it changes there; "+
			"add its equation, with a rate of 0 if it stays as it is", s.states(s.idle), s.idlePhase+1))
	}
	warnings = append(warnings, s.valuesOutOfBounds()...)
	if !pl.IsFlat() || s.Functions > 0 || s.Numbers <= 0 {
		return warnings
	}
	for _, v := range s.unstarted {
		if !readAtPoints[pl.ValueSymbols[v]] {
			unread = append(unread, v)
		}
	}
	if len(unread) > 0 {
		warnings = append(warnings, fmt.Sprintf("no initial value is given for %s, and there is nothing to optimise, "+
			"so the result is one solution of many; add a condition on its value at the start", s.states(unread)))
	} else {
		warnings = append(warnings, fmt.Sprintf("the conditions are %d too few, and there is nothing to optimise, "+
			"so the result is one solution of many", s.Numbers))
	}
	return warnings
}

// valuesOutOfBounds warns of the first conditions that give a variable a value which its bounds forbid.
// A value that depends on a parameter is passed over: it may be a measurement, and change before the solve.
func (s *Structure) valuesOutOfBounds() (warnings []string) {
	pl := s.plan
	symbols := pl.WithStatics(nil)
	isParam := func(id expr.ID) bool { return pl.Graph.Node(id).Op == expr.Param }
	for k := 0; k < len(pl.Points) && len(warnings) < namesShown; k++ {
		r := &pl.Points[k]
		if r.Omega > 0 || len(r.Symbols) > 1 || slices.ContainsFunc(r.Nodes, isParam) {
			continue
		}
		v, _, value, ok := pl.Fixes(r, symbols)
		if !ok {
			continue
		}
		if x := pl.Variables[v]; math.Abs(value-vec.Clamp(value, x.Lower, x.Upper)) > boundRounding*math.Abs(value) {
			warnings = append(warnings, fmt.Sprintf("%s cannot be met: it sets %s to %.10g, outside its bounds [%g, %g]",
				r.Name, x.Name, value, x.Lower, x.Upper))
		}
	}
	return warnings
}

// noteIdle records the states that the path rows of a phase neither determine nor differentiate.
func (s *Structure) noteIdle(phase int, determined []bool, rows []int) {
	pl := s.plan
	if len(s.idle) > 0 || len(pl.Inner) == 0 {
		return
	}
	for v, variable := range pl.Variables {
		if variable.State && !determined[v] && !slices.ContainsFunc(rows, func(i int) bool { return pl.Paths[i].Has(pl.RateSymbols[v]) }) {
			s.idle, s.idlePhase = append(s.idle, v), phase
		}
	}
}

// symbolsRead marks the symbols that the problem reads at all, and those that it reads at single times.
func (s *Structure) symbolsRead() (read, atPoints []bool) {
	pl := s.plan
	read, atPoints = make([]bool, len(pl.Symbols)), make([]bool, len(pl.Symbols))
	for _, f := range pl.FunctionsOfTime() {
		for _, k := range f.Symbols {
			read[k] = true
		}
	}
	for _, d := range pl.Derived {
		for _, k := range d.Arg.Symbols {
			atPoints[k] = atPoints[k] || d.When != nil
		}
	}
	return read, atPoints
}

// states names some states, as in "the state x" or "each of the states x, v".
func (s *Structure) states(variables []int) string {
	var names []string
	for _, v := range variables[:min(len(variables), namesShown)] {
		names = append(names, s.plan.Variables[v].Name)
	}
	switch more := len(variables) - namesShown; {
	case len(variables) == 1:
		return "the state " + names[0]
	case more > 0:
		return fmt.Sprintf("each of the states %s and %d more", strings.Join(names, ", "), more)
	}
	return "each of the states " + strings.Join(names, ", ")
}

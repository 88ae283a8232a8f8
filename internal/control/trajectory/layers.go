package trajectory

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/control/mesh"
	"github.com/malm-solver/malm/internal/control/problem"
)

const (
	// efolds is by how many powers of e a mode may change on one element, and still be followed.
	efolds = 10
	// mostGradings is how often an element is halved towards a layer.
	mostGradings = 30
)

// eachPace calls visit for each element and each state whose equation reads the state itself. The
// paces are the powers of e by which an error in that state would grow over the element, at the
// rates of its two ends.
func (t *Trajectory) eachPace(sc *Scheme, visit func(e int, first, last float64)) {
	pl, symbols := t.Plan, t.StaticSymbols(sc)
	gradient := make([]float64, len(symbols))
	for _, r := range pl.Paths {
		for _, k := range r.Symbols {
			if pl.Symbols[k].Kind != problem.RateSymbol || !r.IsEquation() || !r.Has(pl.ValueSymbols[pl.Symbols[k].Index]) {
				continue
			}
			pace := func(e, q int) float64 {
				t.Load(r.Formula, symbols, e, &sc.Limits, q)
				r.Gradient(gradient, symbols, pl.Params)
				return finite(-t.Length(e) * gradient[pl.ValueSymbols[pl.Symbols[k].Index]] / gradient[k])
			}
			for e, end := t.In(r.During); e < end; e++ {
				visit(e, pace(e, 0), pace(e, sc.Degree))
			}
		}
	}
}

// Outpaces reports whether some state amplifies an error far faster than an element can follow.
// What is found on such a mesh says little of what else could be.
func (t *Trajectory) Outpaces(sc *Scheme) (outpaces bool) {
	t.eachPace(sc, func(_ int, first, last float64) { outpaces = outpaces || min(first, last) > efolds })
	return outpaces
}

// Graded returns t on a mesh that is graded towards the places where a boundary value problem may have a
// layer: the start if a state decays fast there, the end if it grows fast, and any turning point between.
func (t *Trajectory) Graded(sc *Scheme) *Trajectory {
	for range mostGradings {
		marks := make([]bool, t.Elements())
		t.eachPace(sc, func(e int, first, last float64) {
			turns := first-last > max(efolds, math.Abs(first+last)/2)
			marks[e] = marks[e] || turns || e == 0 && first < -efolds || e == len(marks)-1 && last > efolds
		})
		if !slices.Contains(marks, true) || len(marks) > mesh.MaxRefined {
			break
		}
		t = t.Moved(mesh.Halved(t.Nodes, marks), sc)
	}
	return t
}

// Paced returns t on a mesh whose elements span few of the time constants of its states, if a
// small one will do. Controls that must steer a state against its own pace need such a mesh.
func (t *Trajectory) Paced(sc *Scheme) *Trajectory {
	const few, small = 4, 100
	for {
		marks := make([]bool, t.Elements())
		t.eachPace(sc, func(e int, first, last float64) { marks[e] = marks[e] || min(math.Abs(first), math.Abs(last)) > few })
		finer := mesh.Halved(t.Nodes, marks)
		if len(finer) == len(t.Nodes) || len(finer) > small {
			return t
		}
		t = t.Moved(finer, sc)
	}
}

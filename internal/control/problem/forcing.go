package problem

import (
	"slices"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model/expr"
)

// A scan of the horizon takes as many steps as its share of the work allows, within these limits.
const (
	scanWork            = 4_000_000 // operations
	leastScan, mostScan = 64, 4096
	mostLandmarks       = 50_000
)

// Forcing returns the largest parts of the path constraints and the integrands that
// depend on time and on no state or control.
func (pl *Plan) Forcing() []*Formula {
	nodes, given := pl.givenNodes()
	var parts []expr.ID
	for _, f := range pl.FunctionsOfTime() {
		parts = append(parts, f.Nodes[len(f.Nodes)-1])
	}
	for _, id := range nodes {
		if !given[id] {
			parts = append(parts, pl.operands(id, new([2]expr.ID))...)
		}
	}
	slices.Sort(parts)
	var formulas []*Formula
	for _, id := range slices.Compact(parts) {
		if given[id] && pl.Varies(id) && id != pl.time {
			formulas = append(formulas, NewFormula(pl.Problem, id))
		}
	}
	return formulas
}

// givenNodes returns the nodes of the path constraints and the integrands in order, and
// marks those that are known before there is a trajectory.
func (pl *Plan) givenNodes() (nodes []expr.ID, given map[expr.ID]bool) {
	for todo := pl.FunctionsOfTime(); len(todo) > 0; todo = todo[1:] {
		nodes = append(nodes, todo[0].Nodes...)
		for _, l := range todo[0].Lookups {
			todo = append(todo, l.Arg)
		}
	}
	slices.Sort(nodes)
	nodes, given = slices.Compact(nodes), map[expr.ID]bool{}
	var buffer [2]expr.ID
	for _, id := range nodes {
		s, isSymbol := pl.symbolOf(id)
		given[id] = (!isSymbol || s.Kind == TimeSymbol || s.Kind == StaticSymbol || s.Kind == tableSymbol) &&
			!slices.ContainsFunc(pl.operands(id, &buffer), func(a expr.ID) bool { return !given[a] })
	}
	return nodes, given
}

// Landmarks returns ascending positions at which to look at the forcing, at the guess: an even
// scan, and wherever a sum in it changes its sign. A pulse, however short, is written round such a place.
func (pl *Plan) Landmarks() []float64 {
	landmarks, _ := pl.scanForcing()
	return landmarks
}

// scanForcing returns the landmarks, and the positions at which the forcing has a jump or a corner.
func (pl *Plan) scanForcing() (landmarks, switches []float64) {
	nodes, given := pl.givenNodes()
	symbols, ends := pl.WithStatics(pl.StaticGuesses()), pl.Times([]float64{0, 1}, pl.StaticGuesses())
	at := func(position float64) { symbols[pl.TimeSymbol] = ends[0] + position*(ends[1]-ends[0]) }
	var branches []branching
	work := 1
	for _, id := range nodes {
		if !given[id] || !pl.Varies(id) {
			continue
		}
		if time, ok := pl.comparedTime(id, symbols); ok {
			switches = append(switches, (time-ends[0])/(ends[1]-ends[0]))
		} else if b, ok := pl.branchingOf(id); ok {
			branches, work = append(branches, b), work+len(b.a.Nodes)+len(b.b.Nodes)
		}
	}
	steps := min(max(scanWork/work, leastScan), mostScan)
	for i := range steps + 1 {
		landmarks = append(landmarks, float64(i)/float64(steps))
	}
	for _, b := range branches { // operands first, so that their landmarks serve their users
		if len(landmarks) > mostLandmarks {
			break
		}
		found := changes(landmarks, func(position float64) bool {
			at(position)
			return b.a.Eval(symbols, pl.Params) < b.b.Eval(symbols, pl.Params)
		})
		for i := 1; i < len(found) && b.isCorner; i += 2 {
			switches = append(switches, found[i])
		}
		landmarks = append(landmarks, found...)
		slices.Sort(landmarks)
	}
	return slices.Compact(landmarks), slices.DeleteFunc(switches, func(s float64) bool { return !vec.IsFinite(s) })
}

// comparedTime returns the constant with which a node compares the time, if it does.
func (pl *Plan) comparedTime(id expr.ID, symbols []float64) (float64, bool) {
	n := pl.Graph.Node(id)
	if n.Op != expr.Less && n.Op != expr.LessEq || n.A != pl.time && n.B != pl.time || pl.Varies(n.A+n.B-pl.time) {
		return 0, false
	}
	return NewFormula(pl.Problem, n.A+n.B-pl.time).Eval(symbols, pl.Params), true
}

// branching is an operation whose two pieces are told apart by a < b.
type branching struct {
	a, b     *Formula
	isCorner bool // the operation is not smooth where the branch changes
}

func (pl *Plan) branchingOf(id expr.ID) (branching, bool) {
	n, isCorner := pl.Graph.Node(id), true
	switch n.Op {
	case expr.Less, expr.LessEq, expr.Min, expr.Max:
	case expr.Abs:
		n.B = expr.Zero
	case expr.Add, expr.Sub, expr.Sum:
		n.A, n.B, isCorner = id, expr.Zero, false
	default:
		return branching{}, false
	}
	return branching{NewFormula(pl.Problem, n.A), NewFormula(pl.Problem, n.B), isCorner}, true
}

// changes returns the positions just before and just after each change of a condition that shows between ascending probes.
func changes(probes []float64, holds func(position float64) bool) (found []float64) {
	const resolution = 1e-16
	now := holds(probes[0])
	for i, after := range probes[1:] {
		if holds(after) == now {
			continue
		}
		before := probes[i]
		for middle := (before + after) / 2; after-before > resolution && before < middle && middle < after; middle = (before + after) / 2 {
			if holds(middle) == now {
				before = middle
			} else {
				after = middle
			}
		}
		found, now = append(found, before, after), !now
	}
	return found
}

package transcription

import (
	"slices"

	"github.com/malm-solver/malm/internal/control/mesh"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/nlp"
)

// Shift moves a point of the transcription earlier by a share of the horizon, as a receding horizon
// does with its last plan. Functions stay at their last value beyond the end of their window.
func (tr *Transcription) Shift(p nlp.Point, share float64) {
	old := nlp.Point{X: slices.Clone(p.X), Lambda: slices.Clone(p.Lambda), Z: slices.Clone(p.Z)}
	nodes, earlier := tr.From.Nodes, slices.Clone(tr.From.Nodes)
	for i := range earlier {
		earlier[i] -= share
	}
	source := func(s *strip, e int) int {
		from, _ := mesh.Locate(s.nodes(earlier), (nodes[e]+nodes[e+1])/2)
		return s.first + from
	}
	for k := range tr.fields {
		s := &tr.fields[k]
		moved := tr.gather(k, old.X, 1).Moved(s.nodes(earlier), s.nodes(nodes), tr.Fields[k].Degree, &tr.Checks)
		tr.eachCoefficient(k, func(e, j, v int) {
			p.X[v] = min(max(moved.On(e - s.first)[j], tr.Lower[v]), tr.Upper[v])
			p.Z[v] = old.Z[tr.coefficient(k, source(s, e), j)]
		})
	}
	for i := range tr.paths {
		s, points := &tr.paths[i], len(tr.StencilOf(&tr.From.Plan.Paths[i]).Points)
		for e := s.first; e < s.end; e++ {
			copy(p.Lambda[tr.sample(i, e, 0):][:points], old.Lambda[tr.sample(i, source(s, e), 0):])
		}
	}
}

// Allow gives each state the bounds that a plan has for it, on the elements that start within
// a share of the horizon, and its own bounds on the others. PinEnds must follow.
func (tr *Transcription) Allow(pl *problem.Plan, share float64) {
	for k, v := range pl.Variables {
		f := &tr.Fields[k]
		tr.eachCoefficient(k, func(e, _, j int) {
			lower, upper := f.Lower, f.Upper
			if tr.From.Nodes[e] < share-mesh.SameTime {
				lower, upper = v.Lower, v.Upper
			}
			tr.Lower[j], tr.Upper[j] = lower/tr.units[k], upper/tr.units[k]
		})
	}
}

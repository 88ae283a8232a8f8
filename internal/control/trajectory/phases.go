package trajectory

import (
	"math"

	"github.com/malm-solver/malm/internal/control/mesh"
	"github.com/malm-solver/malm/internal/control/problem"
)

// leastSpan is the share of its length at the guess below which a phase keeps its weight. Weighed
// by its true length, a phase that vanishes would divide its equations by nothing.
const leastSpan = 0.1

// Span returns the length by which the equations on element e are weighed and scaled: its
// own, unless its phase has all but vanished.
func (t *Trajectory) Span(e int) float64 { return t.SpanOf(t.Length(e), t.Share(e)) }

// SpanOf is Span for a stretch of time that has a length, and a share of the positions.
func (t *Trajectory) SpanOf(length, share float64) float64 {
	if !t.Plan.Free || len(t.Plan.Inner) == 0 {
		return length
	}
	return max(length, leastSpan*share*t.Duration())
}

// In returns the elements of a window: from first up to, but without, end.
func (t *Trajectory) In(w problem.Window) (first, end int) { return t.Plan.Elements(w, t.Nodes) }

// Phases returns the listed times, or nil if there is only one phase.
func (t *Trajectory) Phases() []float64 {
	if len(t.Plan.Inner) == 0 {
		return nil
	}
	return t.Plan.Times(t.Plan.Listed, t.Statics)
}

// fitting returns the listed times of s if they correspond to those of a plan, and else nil.
func (s *Samples) fitting(pl *problem.Plan) []float64 {
	if s == nil || len(s.Phases) != len(pl.Listed) {
		return nil
	}
	return s.Phases
}

// MeshFor returns the saved mesh, each phase of it stretched to its positions in a plan.
func (s *Samples) MeshFor(pl *problem.Plan) []float64 {
	phases := s.fitting(pl)
	if phases == nil {
		return s.Mesh
	}
	positions := []float64{0}
	for _, time := range s.Mesh[1 : len(s.Mesh)-1] {
		positions = append(positions, problem.Table{X: phases, Y: pl.Listed}.At(time))
	}
	return append(positions, 1)
}

// clock returns the time at each position, for some static unknowns.
func clock(pl *problem.Plan, statics []float64) func(position float64) float64 {
	times := pl.Times(pl.Listed, statics)
	return problem.Table{X: pl.Listed, Y: times}.At
}

// Tear is a gap in a state where phases meet, though the problem lets it not jump there.
type Tear struct {
	Variable, Node int
	Gap            float64 // relative to the state's largest value
}

// Tears returns those of t. A guess may have them, and so may a solve that was cut short.
func (t *Trajectory) Tears() (tears []Tear) {
	if len(t.Plan.Inner) == 0 {
		return nil
	}
	meets := mesh.Marks(t.Plan.Listed, t.Nodes)
	for v, c := range t.Curves {
		jumps, size := mesh.Marks(t.Plan.Cuts[v], t.Nodes), c.largest()
		for e := 1; e < t.Elements() && t.IsState(v); e++ {
			if gap := math.Abs(c.On(e)[0] - c.On(e - 1)[c.Degree]); meets[e] && !jumps[e] && gap > 0 {
				tears = append(tears, Tear{v, e, gap / size})
			}
		}
	}
	return tears
}

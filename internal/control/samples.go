package control

import (
	"fmt"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/control/poly"
)

// Samples holds values by name: a solution as it is saved, or a start for another.
type Samples struct {
	Times    []float64            // ascending
	Series   map[string][]float64 // states and controls, a value for each time
	Costates map[string][]float64 // the same by the name of the state; a start needs none
	Statics  map[string]float64
	Mesh     []float64 // the ends of the elements; a start that has them is refined from there
}

// Samples returns the trajectory at enough times for straight lines to draw it well.
func (t *Trajectory) Samples() *Samples {
	s := &Samples{
		Series: map[string][]float64{}, Costates: map[string][]float64{}, Statics: map[string]float64{},
		Mesh: slices.Clone(t.times),
	}
	for k, static := range t.plan.Statics {
		s.Statics[static.Name] = t.statics[k]
	}
	elements, points := t.sampling()
	for i, e := range elements {
		s.Times = append(s.Times, min(t.times[e]+points[i]*t.length(e), t.times[e+1]))
		if points[i] == 1 {
			s.Times[i] = t.times[e+1]
		}
	}
	sample := func(c curve, lower, upper float64) []float64 {
		values := make([]float64, len(elements))
		for i, e := range elements {
			values[i] = clamp(poly.Eval(c.on(e), points[i]), lower, upper)
		}
		return values
	}
	for k, v := range t.plan.Variables {
		s.Series[v.Name] = sample(t.curves[k], v.Lower, v.Upper)
		if v.State && t.costates != nil {
			s.Costates[v.Name] = sample(t.costates[k], math.Inf(-1), math.Inf(1))
		}
	}
	return s
}

// sampling returns the element and the point in it of each sample. Where a control
// jumps, one sample falls at the node and another a hair after it.
func (t *Trajectory) sampling() (elements []int, points []float64) {
	const (
		perHorizon = 400  // the least number of steps across the horizon
		enough     = 4000 // elements beyond which the nodes alone draw any curve
		afterJump  = 1e-6 // in an element's length
	)
	perElement := min(t.curves[0].degree+1, 1+enough/t.elements())
	jumps := t.jumps()
	elements, points = []int{0}, []float64{0}
	for e := range t.elements() {
		if jumps[e] {
			elements, points = append(elements, e), append(points, afterJump)
		}
		steps := max(perElement, int(math.Ceil(perHorizon*(t.mesh[e+1]-t.mesh[e]))))
		for i := 1; i <= steps; i++ {
			elements, points = append(elements, e), append(points, float64(i)/float64(steps))
		}
	}
	return elements, points
}

// jumps marks the elements at whose start a control jumps visibly.
func (t *Trajectory) jumps() []bool {
	const visible = 1e-3 // of the control's largest value
	jumps := make([]bool, t.elements())
	for _, c := range t.curves {
		threshold := visible * c.largest()
		for e := 1; e < len(jumps); e++ {
			jumps[e] = jumps[e] || math.Abs(c.on(e)[0]-c.on(e - 1)[c.degree]) > threshold
		}
	}
	return jumps
}

// check reports what makes s useless as a start. A nil s passes.
func (s *Samples) check() error {
	if s == nil {
		return nil
	}
	for name, values := range s.Series {
		if err := (Table{s.Times, values}).check(); err != nil {
			return fmt.Errorf("the starting trajectory of %s: %w", name, err)
		}
	}
	return nil
}

// covers reports whether s has a series for every state and control of p.
func (s *Samples) covers(p *Problem) bool {
	return s != nil && !slices.ContainsFunc(p.Variables, func(v Variable) bool { return s.Series[v.Name] == nil })
}

// hasMesh reports whether s has a mesh from which refinement can go on.
func (s *Samples) hasMesh() bool { return s != nil && len(s.Mesh) > 1 && len(s.Mesh) <= maxRefined }

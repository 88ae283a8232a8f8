package trajectory

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/malm-solver/malm/internal/control/mesh"
	"github.com/malm-solver/malm/internal/control/poly"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model/expr"
)

// Samples holds values by name: a solution as it is saved, or a start for another.
type Samples struct {
	Times    []float64            // ascending
	Series   map[string][]float64 // states and controls, a value for each time
	Costates map[string][]float64 // the same by the name of the state; a start needs none
	Statics  map[string]float64
	Mesh     []float64 // the ends of the elements; a start that has them is refined from there
	Phases   []float64 // the listed times; nil if there is only one phase
}

// Samples returns the trajectory at enough times for straight lines to draw it well.
func (t *Trajectory) Samples() *Samples {
	s := &Samples{
		Series: map[string][]float64{}, Costates: map[string][]float64{}, Statics: map[string]float64{},
		Mesh: slices.Clone(t.Times), Phases: t.Phases(),
	}
	for k, static := range t.Plan.Statics {
		s.Statics[static.Name] = t.Statics[k]
	}
	elements, points := t.sampling()
	for i, e := range elements {
		s.Times = append(s.Times, min(t.Times[e]+points[i]*t.Length(e), t.Times[e+1]))
		if points[i] == 1 {
			s.Times[i] = t.Times[e+1]
		}
	}
	sample := func(c Curve, lower, upper float64) []float64 {
		values := make([]float64, len(elements))
		for i, e := range elements {
			values[i] = vec.Clamp(poly.Eval(c.On(e), points[i]), lower, upper)
		}
		return values
	}
	for k, v := range t.Plan.Variables {
		s.Series[v.Name] = sample(t.Curves[k], v.Lower, v.Upper)
		if v.State && t.Costates != nil {
			s.Costates[v.Name] = sample(t.Costates[k], math.Inf(-1), math.Inf(1))
		}
	}
	return s
}

// Sampler returns a function that gives an expression at those times of Samples which lie in a
// window. The expression may read only such point values and integrals as the problem uses.
func (t *Trajectory) Sampler(sc *Scheme) func(e expr.ID, during problem.Window) (times, values []float64) {
	elements, points := t.sampling()
	symbols, s := t.StaticSymbols(sc), Stencil{Rule: poly.Rule{Points: points}, Slopes: poly.Slopes(sc.Degree, points)}
	s.Values[sc.Degree-1], s.Values[sc.Degree] = poly.Values(sc.Degree-1, points), poly.Values(sc.Degree, points)
	return func(root expr.ID, during problem.Window) (times, values []float64) {
		f := problem.NewFormula(t.Plan.Problem, root)
		first, end := t.In(during)
		for i := sort.SearchInts(elements, first); i < len(elements) && elements[i] < end; i++ {
			e := elements[i]
			t.Load(f, symbols, e, &s, i)
			times, values = append(times, t.Times[e]+points[i]*t.Length(e)), append(values, f.Eval(symbols, t.Plan.Params))
		}
		return times, values
	}
}

// sampling returns the element and the point in it of each sample. Where a control
// jumps, one sample falls at the node and another a hair after it. Where phases meet, both fall at the node.
func (t *Trajectory) sampling() (elements []int, points []float64) {
	const (
		perHorizon = 400  // the least number of steps across the horizon
		enough     = 4000 // elements beyond which the nodes alone draw any curve
	)
	perElement := min(t.Curves[0].Degree+1, 1+enough/t.Elements())
	jumps, meets := t.jumps(), mesh.Marks(t.Plan.Listed, t.Nodes)
	elements, points = []int{0}, []float64{0}
	for e := range t.Elements() {
		if meets[e] && e > 0 {
			elements, points = append(elements, e), append(points, 0)
		} else if jumps[e] {
			elements, points = append(elements, e), append(points, pastJump)
		}
		steps := max(perElement, int(math.Ceil(perHorizon*(t.Nodes[e+1]-t.Nodes[e]))))
		for i := 1; i <= steps; i++ {
			elements, points = append(elements, e), append(points, float64(i)/float64(steps))
		}
	}
	return elements, points
}

// jumps marks the elements at whose start a control jumps visibly.
func (t *Trajectory) jumps() []bool {
	const visible = 1e-3 // of the control's largest value
	jumps := make([]bool, t.Elements())
	for _, c := range t.Curves {
		threshold := visible * c.largest()
		for e := 1; e < len(jumps); e++ {
			jumps[e] = jumps[e] || math.Abs(c.On(e)[0]-c.On(e - 1)[c.Degree]) > threshold
		}
	}
	return jumps
}

// Shifted moves the series of s earlier by a period, keeping their last values to the end, and returns s.
func (s *Samples) Shifted(period float64) *Samples {
	if period == 0 {
		return s
	}
	for name, values := range s.Series {
		shifted := make([]float64, len(values))
		for i, time := range s.Times {
			shifted[i] = problem.Table{X: s.Times, Y: values}.At(time + period)
		}
		s.Series[name] = shifted
	}
	s.Mesh = nil // it was refined where the trajectory no longer turns
	return s
}

// Prolonged returns the samples of t on a horizon that is longer by a factor, or as long as its bound allows, with
// the last values kept to the end. It returns nil unless the end is an unknown with room to grow.
func (t *Trajectory) Prolonged(factor float64) *Samples {
	const noticeable = 1.1
	k, free := t.Plan.FreeEnd()
	if !free {
		return nil
	}
	end := min(t.Times[0]+factor*t.Duration(), t.Plan.Unknowns[k].Upper)
	if !(end > t.Times[0]+noticeable*t.Duration()) {
		return nil
	}
	s := t.Samples()
	s.Times, s.Statics[t.Plan.Statics[k].Name], s.Mesh = append(s.Times, end), end, nil
	for name, values := range s.Series {
		s.Series[name] = append(values, values[len(values)-1])
	}
	if s.Phases != nil {
		s.Phases[len(s.Phases)-1] = end
	}
	return s
}

// Check reports what makes s useless as a start. A nil s passes.
func (s *Samples) Check() error {
	if s == nil {
		return nil
	}
	for name, values := range s.Series {
		if err := (problem.Table{X: s.Times, Y: values}).Check(); err != nil {
			return fmt.Errorf("the starting trajectory of %s: %w", name, err)
		}
	}
	return nil
}

// Covers reports whether s has a series for every state and control of p.
func (s *Samples) Covers(p *problem.Problem) bool {
	return s != nil && !slices.ContainsFunc(p.Variables, func(v problem.Variable) bool { return !s.has(v.Name) })
}

func (s *Samples) has(name string) bool { return s != nil && s.Series[name] != nil }

// HasMesh reports whether s has a mesh from which refinement can go on.
func (s *Samples) HasMesh() bool {
	return s != nil && len(s.Mesh) > 1 && len(s.Mesh) <= mesh.MaxRefined
}

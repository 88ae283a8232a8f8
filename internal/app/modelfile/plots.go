package modelfile

import (
	"fmt"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/input/lang"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/output/result"
	"github.com/malm-solver/malm/internal/system/source"
)

// mostTraces is how many named expressions, and how many path constraints, are sampled for a page.
const mostTraces = 24

// ofTime returns the states, the controls and the named expressions of time.
func (j *Job) ofTime() []lang.Named {
	var all []lang.Named
	for v, variable := range j.Control.Variables {
		all = append(all, lang.Named{Name: variable.Name, Expr: j.Control.ValueOf(v)})
	}
	return append(all, j.named...)
}

// plotted returns the two expressions of each plot that was asked for.
func (j *Job) plotted() (pairs [][2]expr.ID, err error) {
	if j.spec.Plots == nil {
		return nil, nil
	}
	if j.Control == nil {
		return nil, j.refuse("--plot applies only to optimal control models", "")
	}
	all := j.ofTime()
	for _, names := range j.spec.Plots {
		var pair [2]expr.ID
		for axis, name := range names {
			k := slices.IndexFunc(all, func(n lang.Named) bool { return n.Name == name })
			if k < 0 {
				var known []string
				for _, n := range all {
					known = append(known, n.Name)
				}
				return nil, j.refuse(fmt.Sprintf("--plot: %q is not a state, a control or a let that is one number at each time", name), source.DidYouMean(name, known))
			}
			pair[axis] = all[k].Expr
		}
		pairs = append(pairs, pair)
	}
	return pairs, nil
}

// addTraces samples what only the page shows: the plots that were asked for, the named
// expressions, and the path inequalities.
func (j *Job) addTraces(c *result.Control, sol *control.Solution) {
	sample := sol.Sampler()
	pairs, _ := j.plotted() // which Load has checked
	for k, pair := range pairs {
		_, x := sample(pair[0], problem.Window{})
		_, y := sample(pair[1], problem.Window{})
		c.Tracks = append(c.Tracks, result.Track{XName: j.spec.Plots[k][0], YName: j.spec.Plots[k][1], X: x, Y: y})
	}
	trace := func(name string, e expr.ID, during problem.Window, lower, upper float64) result.Trace {
		times, values := sample(e, during)
		return result.Trace{Name: name, Time: times, Value: values, Lower: lower, Upper: upper}
	}
	for _, n := range j.named[:min(len(j.named), mostTraces)] {
		c.Expressions = append(c.Expressions, trace(n.Name, n.Expr, problem.Window{}, math.Inf(-1), math.Inf(1)))
	}
	for _, r := range sol.Plan.Paths {
		if !r.IsEquation() && len(c.Limits) < mostTraces {
			c.Limits = append(c.Limits, trace(r.Name, r.Expr, r.During, r.Lower, r.Upper))
		}
	}
}

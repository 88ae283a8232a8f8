package modelfile

import (
	"cmp"
	"slices"

	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/input/lang"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/output/result"
	"github.com/malm-solver/malm/internal/solve/algebra"
	"github.com/malm-solver/malm/internal/solve/tangent"
)

// staticCurve is a comparison with the graph that its nodes are in.
type staticCurve struct {
	*lang.Comparison
	graph *expr.Graph
}

// staticCurves returns the places where a model is fitted to data, if the page is wanted.
func (j *Job) staticCurves() (curves []staticCurve) {
	if !j.spec.Page || j.source == nil {
		return nil
	}
	if squares, _ := tangent.Squares(j.Static); squares == nil && !slices.ContainsFunc(j.Static.Omega, func(omega float64) bool { return omega > 0 }) {
		return nil
	}
	program, comparisons, err := j.source.Comparisons()
	if err != nil { // the second reading has outgrown a limit
		return nil
	}
	residuals := residualsOf(j.softened(program.Static))
	for _, c := range comparisons {
		if residuals[c.Residual] {
			curves = append(curves, staticCurve{c, program.Static.Graph})
		}
	}
	return curves
}

// residualsOf marks the bodies of the soft rows, and the factors of those and of the squares in the objective.
func residualsOf(m *model.Model) map[expr.ID]bool {
	marks, view := map[expr.ID]bool{}, algebra.NewView(m)
	squares, _ := tangent.Squares(m)
	for i, row := range m.Rows {
		if m.Omega[i] > 0 {
			marks[row.Expr], squares = true, append(squares, algebra.Square{Root: view.Factorise(row.Expr, nil)})
		}
	}
	for _, s := range squares {
		for _, f := range s.Root.Factors {
			marks[f.Node] = true
		}
	}
	return marks
}

// at returns the curve for a solution, whose errors may be nil. If it is known only at the data, it joins those.
func (c staticCurve) at(x []float64, errs *tangent.Errors) result.Curve {
	curve := result.Curve{Name: c.Name, Against: c.Against, X: c.X, Y: c.Y, Fitted: make([]float64, len(c.Y)), CurveX: c.CurveX}
	c.graph.Extract(c.Fitted...).Eval(curve.Fitted, x, nil)
	nodes := c.Curve
	if nodes == nil {
		order := make([]int, len(c.X))
		for k := range order {
			order[k] = k
		}
		slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(c.X[a], c.X[b]) })
		for _, k := range order {
			curve.CurveX, nodes = append(curve.CurveX, c.X[k]), append(nodes, c.Fitted[k])
		}
	}
	curve.Curve = make([]float64, len(nodes))
	gradient := make([]float64, len(x))
	for k, id := range nodes {
		f := c.graph.Extract(id)
		if f.Eval(curve.Curve[k:k+1], x, nil); errs != nil {
			clear(gradient)
			f.AddGradient(gradient, []float64{1})
			curve.Band = append(curve.Band, errs.Of(gradient))
		}
	}
	return widened(curve, errs)
}

// widened turns the standard errors along a curve into its band, if there are any.
func widened(c result.Curve, errs *tangent.Errors) result.Curve {
	if !slices.ContainsFunc(c.Band, vec.IsFinite) {
		c.Band = nil
		return c
	}
	reach := errs.Reach()
	for k := range c.Band {
		c.Band[k] *= reach
	}
	return c
}

// controlCurves returns the states and controls that are compared with data. The errors may be nil.
func (j *Job) controlCurves(sol *control.Solution, errs *control.Errors) (curves []result.Curve) {
	if !j.spec.Page {
		return nil
	}
	times := sol.Samples().Times
	for _, data := range j.data {
		v := slices.IndexFunc(j.Control.Variables, func(v problem.Variable) bool { return v.Name == data.Series })
		if v < 0 {
			continue
		}
		c := result.Curve{Name: data.Name, Against: j.Control.TimeName, X: data.Time, Y: data.Value, CurveX: times}
		for _, t := range data.Time {
			c.Fitted = append(c.Fitted, sol.Value(v, t))
		}
		for _, t := range times {
			if c.Curve = append(c.Curve, sol.Value(v, t)); errs != nil {
				c.Band = append(c.Band, errs.At(v, t))
			}
		}
		if errs != nil {
			c = widened(c, errs.Errors)
		}
		curves = append(curves, c)
	}
	return curves
}

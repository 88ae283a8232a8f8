package callback

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model/symbol"
	"github.com/malm-solver/malm/internal/nlp"
)

const (
	// agreement is the relative difference below which a derivative is right.
	agreement = 1e-5
	// errorMargin multiplies the estimated error of a finite difference, so that a
	// right derivative is not accused.
	errorMargin = 10
	// negligible is the absolute difference that is never worth reporting.
	negligible = 1e-9
	// maxListed is the most wrong entries that an error names.
	maxListed = 10
)

// Check compares the derivatives and patterns that p supplies with finite differences
// at x, or at the guess if x is nil. Its error names the entries that disagree.
func Check(p *Problem, x []float64) error {
	in, err := Compile(p)
	if err != nil {
		return err
	}
	c, err := newChecker(in, x)
	if err != nil {
		return err
	}
	c.checkGradient()
	c.checkJacobian()
	if c.wrong == 0 { // the Hessian is compared with differences of the first derivatives
		c.checkHessian()
	}
	return cmp.Or(in.Guard().Take(), c.verdict())
}

// checker collects the wrong derivatives of a problem at one point.
type checker struct {
	*evaluator
	problem *nlp.Problem
	at      []float64
	wrong   int
	listed  []string
}

func newChecker(in *Instance, x []float64) (*checker, error) {
	p, e := in.Problem, in.evaluator
	if err := checkLength("the point", x, len(in.Start), "variable"); err != nil {
		return nil, err
	}
	at := in.Start
	copy(at, x)
	for j := range at {
		if err := symbol.CheckFinite("value", at[j]); err != nil {
			return nil, fmt.Errorf("variable %q: %w", p.Names.Var(j), err)
		}
		at[j] = min(max(at[j], p.Lower[j]), p.Upper[j])
	}
	e.sign = 1 // check the functions as written
	values := make([]float64, len(p.RowLower))
	objective := e.Values(values, at)
	for i, v := range append([]float64{objective}, values...) {
		if !vec.IsFinite(v) {
			return nil, cmp.Or(e.guard.Take(), fmt.Errorf("%s is %g at the point; check at another", p.Names.Row(i-1), v))
		}
	}
	return &checker{evaluator: e, problem: p, at: at}, nil
}

// mismatch is a derivative that disagrees with its finite difference.
type mismatch struct {
	row, col        int
	given, estimate float64
	inPattern       bool
}

// compare returns the entries of the Jacobian of f, given by columns with their values,
// that disagree with finite differences. An entry absent from its column is given as 0.
// The error of a difference is judged by repeating it with twice the step.
func (c *checker) compare(f func(dst, x []float64), outputs int, columns [][]entry, values []float64, keep func(mismatch) bool) []mismatch {
	fine, coarse := newProber(f, outputs, c.box), newProber(f, outputs, c.box)
	coarse.relativeStep *= 2
	fine.standAt(c.at)
	coarse.standAt(c.at)
	var found []mismatch
	given := make([]mismatch, outputs)
	for j, column := range columns {
		short, shortCentral := fine.step(j)
		long, longCentral := coarse.step(j)
		if short.h == 0 {
			continue
		}
		clear(given)
		for _, e := range column {
			given[e.row] = mismatch{given: values[e.slot], inPattern: true}
		}
		near, far := fine.along([]move{short}, shortCentral), coarse.along([]move{long}, longCentral)
		for i, m := range given {
			m.row, m.col, m.estimate = i, j, near[i]/short.h
			rounding := 0x1p-52 * math.Abs(fine.origin[i]/short.h)
			allowed := agreement*math.Abs(m.estimate) + errorMargin*(math.Abs(m.estimate-far[i]/long.h)+rounding) + negligible
			if !math.IsNaN(allowed) && !(math.Abs(m.given-m.estimate) <= allowed) && keep(m) {
				found = append(found, m)
			}
		}
	}
	return found
}

func always(mismatch) bool { return true }

// report counts mismatches and lists the first ones; derivative says what each is.
func (c *checker) report(field string, found []mismatch, derivative func(mismatch) string) {
	c.wrong += len(found)
	for _, m := range found[:min(len(found), maxListed-len(c.listed))] {
		complaint := fmt.Sprintf("%s: %s is given as %.6g", field, derivative(m), m.given)
		if !m.inPattern {
			complaint = fmt.Sprintf("%sPattern lacks {%d, %d}: %s is taken as 0", field, m.row, m.col, derivative(m))
		}
		c.listed = append(c.listed, fmt.Sprintf("%s, but finite differences give %.6g", complaint, m.estimate))
	}
}

func (c *checker) verdict() error {
	if c.wrong == 0 {
		return nil
	}
	text := "wrong derivatives:\n\t" + strings.Join(c.listed, "\n\t")
	if more := c.wrong - len(c.listed); more > 0 {
		text += fmt.Sprintf("\n\tand %d more", more)
	}
	return errors.New(text)
}

// first returns the gradient and the Jacobian at x.
func (c *checker) first(x []float64) (gradient, jacobian []float64) {
	gradient, jacobian = make([]float64, len(x)), make([]float64, len(c.problem.Jacobian.Index))
	c.FirstDerivatives(gradient, jacobian, x)
	return gradient, jacobian
}

func (c *checker) firstDerivative(row, col int) string {
	return fmt.Sprintf("the derivative of %s by %s", c.names.Row(row), c.names.Var(col))
}

func (c *checker) checkGradient() {
	if c.user.Gradient == nil {
		return
	}
	n := len(c.at)
	gradient, _ := c.first(c.at)
	objective := func(dst, x []float64) { dst[0] = c.objective(x) }
	found := c.compare(objective, 1, columnsOf(denseLayout(1, n, false).pattern, n), gradient, always)
	c.report("Gradient", found, func(m mismatch) string { return c.firstDerivative(nlp.Objective, m.col) })
}

func (c *checker) checkJacobian() {
	n, rows := c.problem.Size()
	if rows == 0 || c.user.Jacobian == nil && c.user.JacobianPattern == nil {
		return
	}
	_, jacobian := c.first(c.at)
	supplied := func(m mismatch) bool { return c.user.Jacobian != nil || !m.inPattern }
	found := c.compare(c.constraints, rows, columnsOf(c.problem.Jacobian, n), jacobian, supplied)
	c.report("Jacobian", found, func(m mismatch) string { return c.firstDerivative(m.row, m.col) })
}

// checkHessian finds the functions whose second derivatives are wrong, by bisection
// over the objective, numbered −1, and the constraints.
func (c *checker) checkHessian() {
	if c.user.Hessian == nil {
		return
	}
	if found := c.compareHessian(0, 0); len(found) > 0 {
		c.report("Hessian", found, func(m mismatch) string {
			return c.secondDerivative("a sum in which sigma and all weights are 0", m)
		})
		return
	}
	c.bisect(nlp.Objective, len(c.problem.RowLower))
}

func (c *checker) bisect(from, to int) {
	found := c.compareHessian(from, to)
	switch middle := from + (to-from)/2; {
	case len(found) == 0:
	case to-from == 1 || len(c.listed) == maxListed:
		c.report("Hessian", found, func(m mismatch) string { return c.secondDerivative(c.names.Row(from), m) })
	default:
		before := c.wrong
		c.bisect(from, middle)
		c.bisect(middle, to)
		if c.wrong == before { // each is right alone, so the weights are misapplied
			c.report("Hessian", found, func(m mismatch) string { return c.secondDerivative("the weighted sum", m) })
		}
	}
}

func (c *checker) secondDerivative(of string, m mismatch) string {
	return fmt.Sprintf("the second derivative of %s by %s and %s", of, c.names.Var(m.row), c.names.Var(m.col))
}

// compareHessian checks the Hessian of a combination of the functions from to to−1.
// A lone function has weight 1; several have unequal weights, so mistakes do not cancel.
func (c *checker) compareHessian(from, to int) []mismatch {
	n, rows := c.problem.Size()
	weights := make([]float64, 1+rows)
	for i := from; i < to; i++ {
		weights[1+i] = 1
		if to-from > 1 {
			weights[1+i] += math.Mod(float64(i+2)*math.Phi, 1)
		}
	}
	sigma, lambda := weights[0], slices.Clone(weights[1:])
	for i := range lambda {
		lambda[i] = -lambda[i]
	}
	hessian := make([]float64, len(c.problem.Hessian.Index))
	c.SecondDerivatives(hessian, c.at, sigma, lambda)
	combined := func(dst, x []float64) {
		gradient, jacobian := c.first(x)
		for j, g := range gradient {
			dst[j] = sigma * g
		}
		c.problem.Jacobian.AddMulT(dst, 1, jacobian, weights[1:])
	}
	return c.compare(combined, n, columnsOf(c.problem.Hessian, n), hessian, func(m mismatch) bool { return m.col <= m.row })
}

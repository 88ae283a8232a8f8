package sweep

import (
	"math"
	"slices"
	"strings"

	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/output/result"
)

// mostColumns is how many of a case's values are kept. Beyond it, a CSV is of no use in
// a spreadsheet, and a folder holds every value anyway.
const mostColumns = 1000

// row is what a sweep keeps of a case's result. It uses only what the JSON holds, so a
// stored case gives the same row as a fresh one.
type row struct {
	status                                    nlp.Status
	message                                   string
	maximize                                  bool
	iterations                                int
	objective, violation, residual, costError float64
	penalty, penalised                        float64

	names  []string
	values []float64
	sketch []float64 // stands for the solution when two are compared
}

func (s *Sweep) newRow(r *result.Result) *row {
	w := &row{
		status: r.Status, message: r.Message, maximize: r.Maximize, iterations: r.Iterations,
		objective: r.Objective, violation: r.Violation, residual: r.Residual, costError: math.NaN(),
		penalty: r.Penalty, penalised: r.Penalised(),
	}
	if s.Starts > 1 {
		w.sketch = sketch(r)
	}
	few := len(r.Variables.Value) <= mostColumns
	for j, v := range r.Variables.Value {
		if name := r.Names.Var(j); few || !strings.Contains(name, "[") {
			w.keep(name, v)
		}
	}
	if c := r.Control; c != nil {
		w.costError = c.CostError
		for _, s := range c.Series {
			if s.Costate != nil && len(s.Value) > 0 {
				w.keep(s.Name+"(end)", s.Value[len(s.Value)-1])
			}
		}
	}
	// Most cases have the same names, which would take more room than their values.
	if shared := s.names.Load(); shared != nil && slices.Equal(*shared, w.names) {
		w.names = *shared
	} else {
		s.names.Store(&w.names)
	}
	return w
}

func (r *row) keep(name string, v float64) {
	if len(r.names) < mostColumns {
		r.names, r.values = append(r.names, name), append(r.values, v)
	}
}

// finished reports whether the case has run to its end. It accepts a nil row.
func (r *row) finished() bool { return r != nil && r.status != nlp.Interrupted }

// machineCauses are the words of a message that blames the machine and not the model. They are
// all that a stored result has to tell the two apart.
var machineCauses = []string{"the time limit", "memory", "cannot read the file", "no such file"}

// provisional reports whether the case may end better with more time or memory, or on a
// machine that can reach its files. It accepts a nil row.
func (r *row) provisional() bool {
	return r.finished() && !r.solved() && slices.ContainsFunc(machineCauses, func(cause string) bool { return strings.Contains(r.message, cause) })
}

// solved reports whether the case has a solution. It accepts a nil row.
func (r *row) solved() bool { return r != nil && r.status.OK() }

// pending is the status of a case that has not run.
const pending = "pending"

// verdict accepts a nil row.
func (r *row) verdict() string {
	if r == nil {
		return pending
	}
	return r.status.String()
}

// cost is what the solve optimised, with the sign that makes less better.
func (r *row) cost() float64 {
	if r.maximize {
		return -r.penalised
	}
	return r.penalised
}

// soft reports whether any case pays a penalty for soft constraints.
func (s *Sweep) soft() bool {
	return slices.ContainsFunc(s.rows, func(r *row) bool { return r != nil && r.penalty != 0 })
}

// columns numbers the names of the values of many rows, in the order of their first use.
type columns struct {
	names []string
	index map[string]int
}

func columnsOf(rows []*row) columns {
	c := columns{index: map[string]int{}}
	for _, r := range rows {
		if r == nil {
			continue
		}
		for _, name := range r.names {
			if _, known := c.index[name]; !known {
				c.index[name], c.names = len(c.names), append(c.names, name)
			}
		}
	}
	return c
}

// values returns a row's value in each column; NaN where it has none.
func (c columns) values(r *row) []float64 {
	values := unknowns(len(c.names))
	if r != nil {
		for i, name := range r.names {
			values[c.index[name]] = r.values[i]
		}
	}
	return values
}

func unknowns(n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = math.NaN()
	}
	return values
}

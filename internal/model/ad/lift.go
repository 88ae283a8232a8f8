package ad

import (
	"fmt"
	"slices"

	"github.com/malm-solver/malm/internal/model/expr"
)

// DenseError lists, in increasing order, the nodes that are better made variables.
type DenseError struct{ Nodes []expr.ID }

func (e *DenseError) Error() string {
	return fmt.Sprintf("the derivatives are dense unless %d subexpressions become variables", len(e.Nodes))
}

const (
	// maxDense is the side of the largest dense block that one second derivative may put
	// in the Hessian. Factoring a block of this size takes about ten milliseconds.
	maxDense = 1000

	// maxLongUses is how often an intermediate with more variables than that may be used,
	// for each use can make a long row of the Jacobian.
	maxLongUses = 32
	// maxGrown is the length of gradient at which a recurrence is broken, once the
	// gradients of the intermediates have used up their allowance.
	maxGrown = 32
)

// allowance returns how many derivatives are still in proportion to the model. More are the
// sign of a recurrence, whose gradients grow at each step.
func (a *analysis) allowance() int {
	const free, perNode = 1 << 21, 8
	return free + perNode*len(a.nodes)
}

// shortenOvergrown reports whether the last intermediate should be lifted for the length of
// its gradient. If so it leaves it one entry, as a variable has, which spoils the sheet.
func (s *splitter) shortenOvergrown(uses uint8, longest int32) bool {
	first := s.pattern.Start[s.function()-1]
	width := s.entries.first - first
	if width <= longest && (width <= maxDense || uses <= maxLongUses) {
		return false
	}
	for _, j := range s.pattern.Index[first:] {
		s.entries.at[j] = 0
	}
	s.entries.first = first + 1
	s.pattern.Start[s.function()], s.pattern.Index, s.linear = s.entries.first, s.pattern.Index[:s.entries.first], s.linear[:s.entries.first]
	return true
}

// nodesToLift returns the intermediates that are better made variables.
func (p *parts) nodesToLift() []expr.ID {
	nodes := p.overgrown
	longest := 0
	for u := range p.cuts {
		longest = max(longest, len(p.inner.pattern.Row(u)))
	}
	if longest <= maxDense {
		return nodes
	}
	width := func(place int32) int {
		if int(place) < p.vars {
			return 1
		}
		return len(p.inner.pattern.Row(int(place) - p.vars))
	}
	var long []expr.ID // in the Hessian, but harmless one by one, as in a variable times a long sum
	entries := 0
	eachCurve([...]*sheet{p.rows, p.objective, p.inner}, func(_ *block, _ int, first, second []int32) {
		for k, u := range first {
			v := second[k]
			if width(v) > width(u) {
				u, v = v, u
			}
			if size := width(u) * width(v); size > maxDense*maxDense {
				nodes = append(nodes, p.cuts[int(u)-p.vars])
			} else if width(u) > maxDense {
				long, entries = append(long, p.cuts[int(u)-p.vars]), entries+size
			}
		}
	})
	if entries > p.allowance() {
		nodes = append(nodes, long...)
	}
	slices.Sort(nodes)
	return slices.Compact(nodes)
}

package barrier

import (
	"sort"

	"github.com/malm-solver/malm/internal/system/parallel"
)

// A pass over the iterate goes part by part, and does all its work on a part while that is in the
// cache. Threads share the parts. Each has sums of its own, so no result depends on the threads.

// part is a stretch of the variables or of the slacks, with what belongs to them.
type part struct {
	parallel.Span               // among the variables and slacks
	rows          parallel.Span // the slacks' rows; empty for variables
	bounds        parallel.Span
	ranges        []int32
}

func (p *part) isVariables() bool { return p.rows.Lo == p.rows.Hi }

// within returns the entries of v in a span.
func within[T any](s parallel.Span, v []T) []T { return v[s.Lo:s.Hi] }

// cutIntoParts sets all of the parts that does not depend on the bounds.
func (f *form) cutIntoParts(threads int) {
	f.pool = parallel.ForLength(threads, f.n+f.m)
	for _, s := range parallel.Cut(parallel.Cut(nil, 0, f.n), f.n, f.n+f.m) {
		f.parts = append(f.parts, part{Span: s, rows: parallel.Span{Lo: max(0, s.Lo-f.n), Hi: max(0, s.Hi-f.n)}})
	}
}

// shareOutBounds gives each part its bounds and ranges.
func (f *form) shareOutBounds() {
	first, ranges := 0, f.ranges
	for k := range f.parts {
		p := &f.parts[k]
		last := sort.Search(len(f.bounds), func(b int) bool { return int(f.bounds[b].index) >= p.Hi })
		count := sort.Search(len(ranges), func(r int) bool { return int(ranges[r]) >= p.rows.Hi })
		p.bounds, p.ranges, first, ranges = parallel.Span{Lo: first, Hi: last}, ranges[:count], last, ranges[count:]
	}
}

// pass is some work on every part, with an argument A. Each part returns an R.
type pass[A, R any] struct {
	loop    *parallel.Loop[A]
	results []R
}

// none is the argument or the result of a pass that has none.
type none struct{}

func newPass[A, R any](f *form, work func(*part, A) R) pass[A, R] {
	results := make([]R, len(f.parts))
	return pass[A, R]{parallel.NewLoop(f.pool, len(f.parts), func(k int, argument A) { results[k] = work(&f.parts[k], argument) }), results}
}

// run returns the results of the parts, in order.
func (p pass[A, R]) run(argument A) []R {
	p.loop.Run(argument)
	return p.results
}

package parallel

// Loop is the body of a loop over fixed items, bound to a pool so that running it with
// an argument allocates nothing.
type Loop[A any] struct {
	pool     *Pool
	items    int
	argument A
	task     func(worker, item int)
}

// NewLoop returns the loop that calls body for each item from 0 to items-1.
func NewLoop[A any](pool *Pool, items int, body func(item int, argument A)) *Loop[A] {
	l := &Loop[A]{pool: pool, items: items}
	l.task = func(_, item int) { body(item, l.argument) }
	return l
}

// Run runs the loop with the given argument, as Pool.Run does.
func (l *Loop[A]) Run(argument A) {
	l.argument = argument
	l.pool.Run(l.items, l.task)
}

// Span is the numbers from Lo to Hi-1.
type Span struct{ Lo, Hi int }

// A pass over vectors is cut into spans of about spanLength entries, whose data stay in
// the second-level cache. It pays to share one among threads from LongPass entries on.
const (
	spanLength = 4096
	LongPass   = 3 * spanLength
)

// Cut appends to spans nearly equal pieces of lo to hi-1. They depend on the length alone,
// so a sum that is taken span by span does not depend on the number of threads.
func Cut(spans []Span, lo, hi int) []Span {
	parts := (hi - lo + spanLength - 1) / spanLength
	for part := range parts {
		from, to := Split(hi-lo, parts, part)
		spans = append(spans, Span{lo + from, lo + to})
	}
	return spans
}

// ForLength is New for passes over vectors of the given length: short ones get one thread.
func ForLength(limit, length int) *Pool {
	if length < LongPass {
		return nil
	}
	return New(limit)
}

// Halves returns the rows of a matrix, whose entries begin at start, as two spans of nearly equal work,
// or as one if there is little. It is for passes that scatter: each span then needs a vector of its own.
func Halves(start []int32) []Span {
	const rowCost = 2 // entries
	rows := max(0, len(start)-1)
	if rows == 0 || int(start[rows])+rowCost*rows < (1+rowCost)*LongPass {
		return []Span{{0, rows}}
	}
	half, middle := (int(start[rows])+rowCost*rows)/2, 0
	for int(start[middle])+rowCost*middle < half {
		middle++
	}
	return []Span{{0, middle}, {middle, rows}}
}

package lang

import (
	"fmt"

	"github.com/malm-solver/malm/internal/system/memory"
)

// Limits on the text of a model.
const (
	maxBytes      = 128 << 20
	maxNesting    = 10_000    // bounds the recursion of the parser and the builder
	maxNameLength = 200       // in bytes
	maxIndices    = 20        // of one declaration, constraint or sum
	maxDeclared   = 1_000_000 // names in one statement
	maxPrimes     = 4
	maxParameters = 100 // of a function that the model defines
	maxCallDepth  = 100
	maxIndex      = 1e15 // whole numbers are exact up to here
)

// limits bound what a model expands to, so that one that is too large is refused in
// seconds and in 4 GB. Tests lower them.
type limits struct {
	statements   int
	tokens       int // of one statement
	names        int
	variables    int
	trajectories int // states and controls
	summaries    int // values at a time, and integrals
	phases       int
	phaseItems   int // states, controls, constraints, integrals and comparisons of times, each counted in every phase that it spans
	rows         int
	entries      int // of params and lets, and those that conditions leave out
	elements     int // of one array
	terms        int // nodes and operands of the expression graph
	steps        int
}

func defaultLimits() limits {
	return limits{
		statements: 5_000_000, tokens: 25_000_000, names: 5_000_000, variables: 5_000_000, rows: 5_000_000,
		trajectories: 100_000, summaries: 1_000_000, phases: 100_000, phaseItems: 2_000_000,
		entries: 10_000_000, elements: 10_000_000, terms: 30_000_000, steps: 200_000_000,
	}
}

// A step is the work of evaluating a number, a name or an operator, or of one turn
// of a range. What is slower counts for more, so that steps bound the time.
const (
	functionSteps = 5
	elementSteps  = 10     // for a variable or a constraint
	bytesPerStep  = 2      // of its name
	arraySteps    = 10     // for making an array, besides one for each element
	tableSteps    = 20_000 // for opening a data file
)

// What the parts of a model take in memory, in bytes.
const (
	bytesPerToken     = 96 // of the statement that is being parsed, in lists that grow
	bytesPerVariable  = 40
	bytesPerRow       = 72
	bytesPerTableByte = 12 // of a data file with short cells
)

// pace looks up from long work now and then, to see that memory and time are left.
type pace struct {
	stop   func() error // or nil
	memory memory.Watch
	last   int
}

// reach takes a count of steps or of characters. Between two looks lie some hundredths of a second.
func (p *pace) reach(count int) {
	const between = 1 << 20
	if count-p.last >= between {
		p.last = count
		p.look()
	}
}

func (p *pace) look() {
	if p.stop != nil {
		check(p.stop())
	}
	p.memory.Look()
}

// quota counts one kind of thing against its limit.
type quota struct {
	used, limit int
	what        string
}

// expect fails unless n more will fit.
func (q *quota) expect(n float64, at offset) {
	if float64(q.used)+n > float64(q.limit) {
		fail(at, fmt.Sprintf("the model has more than the limit of %d %s", q.limit, q.what),
			"check the ranges of its indices")
	}
}

func (q *quota) take(n int, at offset) {
	q.expect(float64(n), at)
	q.used += n
}

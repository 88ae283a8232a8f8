package parallel

import (
	"math"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// stall is a delay that suggests the loss of a processor: longer than an interrupt,
	// and shorter than the turn that a scheduler gives another program.
	stall = time.Millisecond

	// A stall sends helpers away for a rest. If the next comes within probation of their return,
	// the machine is still busy, and the rest grows. Trying again then costs one turn of another
	// program in each longestRest, and a stray stall on a quiet machine only shortestRest.
	shortestRest = 4 * time.Millisecond
	longestRest  = 500 * time.Millisecond
	restGrowth   = 4
	probation    = 30 * time.Millisecond
)

var start = time.Now()

func now() time.Duration { return time.Since(start) }

// crowding limits the helpers while other programs want the processors. A helper that loses
// its processor holds up the whole loop, for much longer than most loops take.
type crowding struct {
	until atomic.Int64 // the end of the rest, or 0 once that is known to be past
	limit atomic.Int32 // on the helpers, until then

	sync.Mutex
	noted, rest time.Duration // the time of the last stall, and the length of the rest after it
}

// room returns how many helpers may be alive.
func (c *crowding) room() int32 {
	if c.until.Load() == 0 {
		return math.MaxInt32
	}
	return c.roomAt(now())
}

func (c *crowding) roomAt(t time.Duration) int32 {
	until := c.until.Load()
	if int64(t) < until {
		return c.limit.Load()
	}
	c.until.CompareAndSwap(until, 0)
	return math.MaxInt32
}

// note takes in that a thread stalled between two times, and halves the helpers.
func (c *crowding) note(from, to time.Duration, helpers int32) {
	c.Lock()
	defer c.Unlock()
	if from < c.noted { // another thread has seen the same stall
		return
	}
	switch back := c.noted + c.rest; {
	case c.rest == 0 || from > back+probation:
		c.rest = shortestRest
	case from >= back:
		c.rest = min(restGrowth*c.rest, longestRest)
	}
	c.noted = to
	c.limit.Store(helpers / 2)
	c.until.Store(int64(to + c.rest))
}

// load keeps helpers from starting on a machine that has no idle processor. There they would take
// turns with the caller, in spells too short to show as stalls.
type load struct {
	looked atomic.Int64 // the time of the last look
	full   atomic.Int32 // the looks in a row that found every processor taken
}

// isFull looks again if it is time to.
func (l *load) isFull(t time.Duration, look func() bool) bool {
	const (
		between = 2 * time.Millisecond // a look takes some microseconds
		sure    = 3                    // looks; the runtime's own threads often fill a machine for one
	)
	if last := l.looked.Load(); t-time.Duration(last) >= between && l.looked.CompareAndSwap(last, int64(t)) {
		if look() {
			l.full.Store(min(l.full.Load()+1, sure))
		} else {
			l.full.Store(0)
		}
	}
	return l.full.Load() >= sure
}

// allTaken reports whether the system shows at least as many running threads as processors.
func allTaken() bool {
	threads := runnable()
	if threads <= 1 {
		return false
	}
	last := lastProcessor()
	return last > 0 && threads > last
}

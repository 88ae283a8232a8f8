// Package parallel runs the items of a loop on several threads, without allocating.
package parallel

import (
	"runtime"
	"sync/atomic"
	"time"
)

// Pool runs loops on the goroutine that calls Run and on the helpers of the process, which
// start on demand and end once they are idle. A Pool therefore needs no closing. It
// serves one Run at a time. The nil Pool has one thread.
type Pool struct {
	seats      []atomic.Bool // whether a helper has each worker number from 1 on
	processors int
	task       func(worker, item int)
	items      int64

	unclaimed  atomic.Int64
	unfinished atomic.Int64        // the items, and one more unless the caller sleeps
	finished   chan struct{}       // wakes the caller
	failure    atomic.Pointer[any] // what an item panicked with
}

// Threads returns the number of threads to use under the given limit: every
// processor that the program may use when limit is 0 or less, and never more.
func Threads(limit int) int {
	available := runtime.GOMAXPROCS(0)
	if limit <= 0 {
		return available
	}
	return min(limit, available)
}

// New returns a pool of Threads(limit) threads.
func New(limit int) *Pool {
	threads := Threads(limit)
	if threads == 1 {
		return nil
	}
	return &Pool{seats: make([]atomic.Bool, threads-1), processors: Threads(0), finished: make(chan struct{}, 1)}
}

// Threads returns the number of threads in the pool.
func (p *Pool) Threads() int {
	if p == nil {
		return 1
	}
	return len(p.seats) + 1
}

// Run calls task for each item from 0 to items-1 and returns when all calls have.
// Calls that overlap in time get different worker numbers, all below Threads().
//
// Items start in ascending order, so put long ones first; an item may Await the
// result of an earlier one. The caller does every item that no helper takes, and on a busy
// machine that is all of them. A Run costs about a microsecond soon after another, of any
// pool, and otherwise some tens, to wake a helper. To keep Run free of allocation, make the
// task's closure or method value once and store it. If an item panics, Run panics
// with the same value once the others have ended.
func (p *Pool) Run(items int, task func(worker, item int)) {
	if p == nil || items <= 1 {
		for item := range items {
			task(0, item)
		}
		return
	}
	p.task, p.items = task, int64(items)
	p.unfinished.Store(p.items + 1)
	p.unclaimed.Store(p.items - 1) // the first is the caller's
	begin, wanted := now(), int32(min(len(p.seats), items-1))
	notice := crew.post(p, wanted)
	crew.recruit(p.processors)
	p.call(0, 0)
	p.unfinished.Add(-1)
	for p.step(0) {
		if p.unclaimed.Load() > 1 { // a rest may have ended
			crew.recruit(p.processors)
		}
	}
	crew.withdraw(notice, wanted)
	p.join(begin)
	p.task = nil
	if p.failure.Load() != nil {
		panic(*p.failure.Swap(nil))
	}
}

// step runs the next item, and reports whether there was one.
func (p *Pool) step(worker int) bool {
	for {
		left := p.unclaimed.Load()
		if left == 0 {
			return false
		}
		// A claim keeps Run from returning, so task and items are safe to read after it.
		if p.unclaimed.CompareAndSwap(left, left-1) {
			p.call(worker, int(p.items-left))
			if p.unfinished.Add(-1) == 0 {
				p.finished <- struct{}{}
			}
			return true
		}
	}
}

func (p *Pool) call(worker, item int) {
	defer func() {
		if r := recover(); r != nil {
			p.failure.CompareAndSwap(nil, new(r))
		}
	}()
	p.task(worker, item)
}

// join waits for the items that helpers hold, in a Run that began at the given time.
func (p *Pool) join(begin time.Duration) {
	if p.unfinished.Load() == 1 {
		return
	}
	idle := now()
	if poll(func() bool { return p.unfinished.Load() == 1 }) || p.unfinished.Add(-1) == 0 {
		return
	}
	<-p.finished
	// Long items come first, so a helper that needs several times as long as the caller has been held up.
	const several = 3
	if end := now(); end-idle > max(stall, several*(idle-begin)) {
		crew.stalled(idle, end)
	}
}

// assist runs items, if there are any and a worker number is free.
func (p *Pool) assist() {
	for i := 0; i < len(p.seats) && p.unclaimed.Load() > 0; i++ {
		if seat := &p.seats[i]; !seat.Load() && seat.CompareAndSwap(false, true) {
			for more := true; more && !crew.surplus(); {
				more = p.step(i + 1)
			}
			seat.Store(false)
			return
		}
	}
}

// Await lets an item wait for an earlier one, until ready reports true or an item has
// panicked. It is for waits that are usually short: it polls, and naps between polls
// only when the wait goes on or the machine is busy.
func (p *Pool) Await(ready func() bool) {
	const patience = 4 // lingers; a nap may overrun by a millisecond
	for tries := 1; !poll(ready) && p.failure.Load() == nil; tries++ {
		if tries >= patience || crew.surplus() {
			time.Sleep(linger)
		}
	}
}

// Split returns the bounds of one of parts nearly equal pieces of 0 to n-1.
func Split(n, parts, part int) (lo, hi int) {
	return n * part / parts, n * (part + 1) / parts
}

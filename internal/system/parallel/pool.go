// Package parallel runs the items of a loop on several threads, without allocating.
package parallel

import (
	"runtime"
	"sync/atomic"
	"time"
)

// linger is how long an idle thread polls before it gives up its processor. It
// is about the cost of waking a sleeping thread, so polling at worst doubles that
// cost, and loops that follow each other closely do not pay it at all.
const linger = 100 * time.Microsecond

// Pool is a team of threads: the goroutine that calls Run, and helpers that start
// on demand and end once they are idle. A Pool therefore needs no closing. It
// serves one Run at a time. The nil Pool has one thread.
type Pool struct {
	helpers []helper
	task    func(worker, item int)
	items   int64

	unclaimed  atomic.Int64
	unfinished atomic.Int64
	finished   chan struct{}       // carries one token when a helper ends the last item
	failure    atomic.Pointer[any] // what an item panicked with
}

type helper struct {
	alive atomic.Bool
	start func() // made once, since a go statement with arguments allocates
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
	p := &Pool{helpers: make([]helper, threads-1), finished: make(chan struct{}, 1)}
	for i := range p.helpers {
		p.helpers[i].start = func() { p.help(i + 1) }
	}
	return p
}

// Threads returns the number of threads in the pool.
func (p *Pool) Threads() int {
	if p == nil {
		return 1
	}
	return len(p.helpers) + 1
}

// Run calls task for each item from 0 to items-1 and returns when all calls have.
// Calls that overlap in time get different worker numbers, all below Threads().
//
// Items start in ascending order, so put long ones first; an item may Await the
// result of an earlier one. A helper that gets no processor takes no item, and the
// caller does its share. Waking a helper takes some tens of microseconds, so a
// shorter loop is better run directly. To keep Run free of allocation, make the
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
	p.unfinished.Store(p.items)
	p.unclaimed.Store(p.items)
	for i := range min(len(p.helpers), items-1) {
		if h := &p.helpers[i]; h.alive.CompareAndSwap(false, true) {
			go h.start()
			// The scheduler holds back the newest goroutine of a busy processor for
			// one short sleep, which doubles the time to wake. Let that be another.
			go func() {}()
		}
	}
	if !p.work(0) {
		poll(func() bool { return len(p.finished) > 0 })
		<-p.finished
	}
	p.task = nil
	if failure := p.failure.Swap(nil); failure != nil {
		panic(*failure)
	}
}

// work runs items until none is unclaimed, and reports whether it ended the last.
func (p *Pool) work(worker int) bool {
	for {
		left := p.unclaimed.Load()
		if left == 0 {
			return false
		}
		// A claim keeps Run from returning, so task and items are safe to read after it.
		if p.unclaimed.CompareAndSwap(left, left-1) {
			p.call(worker, int(p.items-left))
			if p.unfinished.Add(-1) == 0 {
				return true
			}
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

func (p *Pool) help(worker int) {
	alive := &p.helpers[worker-1].alive
	wanted := func() bool { return p.unclaimed.Load() > 0 }
	for {
		for poll(wanted) {
			if p.work(worker) {
				p.finished <- struct{}{}
			}
		}
		// A Run that began since the last poll saw this helper alive and started no other.
		alive.Store(false)
		if !wanted() || !alive.CompareAndSwap(false, true) {
			return
		}
	}
}

// Await lets an item wait for another, until ready reports true or an item has
// panicked. It is for waits that are usually short: it polls, and naps between polls
// only when the wait goes on.
func (p *Pool) Await(ready func() bool) {
	const patience = 10 // lingers; a nap may overrun by a millisecond
	for tries := 1; !poll(ready) && p.failure.Load() == nil; tries++ {
		if tries >= patience {
			time.Sleep(linger)
		}
	}
}

// poll reports whether ready became true within linger. Other goroutines get the
// processor meanwhile if they want it.
func poll(ready func() bool) bool {
	const burst = 2000 // polls between looks at the clock; a few microseconds
	if ready() {
		return true
	}
	for begin := time.Now(); time.Since(begin) < linger; runtime.Gosched() {
		for range burst {
			if ready() {
				return true
			}
		}
	}
	return false
}

// Split returns the bounds of one of parts nearly equal pieces of 0 to n-1.
func Split(n, parts, part int) (lo, hi int) {
	return n * part / parts, n * (part + 1) / parts
}

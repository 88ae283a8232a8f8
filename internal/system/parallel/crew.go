package parallel

import (
	"runtime"
	"sync/atomic"
	"time"
)

// linger is how long an idle thread polls before it gives up its processor. It is a few
// times the cost of waking a sleeping thread, and bridges the gaps between the loops of an iteration.
const linger = 250 * time.Microsecond

// crew is shared by all pools, because the processors are. Were each pool to have helpers of
// its own, those that linger after one loop would keep out those of the next.
var crew helpers

// helpers are the goroutines that assist the callers of Run.
type helpers struct {
	board    [16]atomic.Pointer[Pool] // the pools in a Run; any more go unassisted
	wanted   atomic.Int32             // by those pools together
	_        [64]byte                 // the rest seldom changes, and so stays in every cache
	alive    atomic.Int32
	crowding crowding
	load     load
}

// post asks for helpers. It returns the place of the notice, or nil if there is no room.
func (h *helpers) post(p *Pool, wanted int32) *atomic.Pointer[Pool] {
	for i := range h.board {
		if h.board[i].CompareAndSwap(nil, p) {
			h.wanted.Add(wanted)
			return &h.board[i]
		}
	}
	return nil
}

func (h *helpers) withdraw(notice *atomic.Pointer[Pool], wanted int32) {
	if notice != nil {
		notice.Store(nil)
		h.wanted.Add(-wanted)
	}
}

// enlist counts one more helper as alive, if one is wanted and there is room for it.
func (h *helpers) enlist(processors int) bool {
	for {
		alive := h.alive.Load()
		if int(alive) >= processors-1 || alive >= h.wanted.Load() || alive >= h.crowding.room() || h.load.isFull(now(), allTaken) {
			return false
		}
		if h.alive.CompareAndSwap(alive, alive+1) {
			return true
		}
	}
}

// recruit starts the helpers that are missing.
func (h *helpers) recruit(processors int) {
	for h.enlist(processors) {
		go help()
		// The scheduler holds back the newest goroutine of a busy processor for
		// one short sleep, which doubles the time to wake. Let that be another.
		go func() {}()
	}
}

// surplus reports whether more helpers are alive than there is room for.
func (h *helpers) surplus() bool { return h.alive.Load() > h.crowding.room() }

// stalled takes in that a thread was held up between two times. Where the system shows that no
// other threads want a processor, the cause was something else, such as page faults.
func (h *helpers) stalled(from, to time.Duration) {
	alive := h.alive.Load()
	if threads := runnable(); threads == 0 || threads > int(alive)+1 {
		h.crowding.note(from, to, alive)
	}
}

// help is the life of a helper.
func help() {
	for stay := true; stay; {
		for !crew.surplus() && poll(crew.hasWork) {
			crew.assist()
		}
		// A Run that began since the last poll counted on this helper, and started no other.
		crew.alive.Add(-1)
		stay = crew.hasWork() && crew.enlist(Threads(0))
	}
}

func (h *helpers) hasWork() bool {
	for i := range h.board {
		if p := h.board[i].Load(); p != nil && p.unclaimed.Load() > 0 {
			for k := range p.seats {
				if !p.seats[k].Load() {
					return true
				}
			}
		}
	}
	return false
}

func (h *helpers) assist() {
	for i := range h.board {
		if p := h.board[i].Load(); p != nil {
			p.assist()
		}
	}
}

// poll reports whether ready became true within linger. Other goroutines get the
// processor meanwhile if they want it.
func poll(ready func() bool) bool {
	const burst = 2000 // polls between looks at the clock; some microseconds
	if ready() {
		return true
	}
	begin := now()
	for from := begin; from-begin < linger; from = now() {
		done := false
		for i := 0; i < burst && !done; i++ {
			done = ready()
		}
		if to := now(); to-from > stall {
			crew.stalled(from, to)
		}
		if done {
			return true
		}
		runtime.Gosched()
	}
	return false
}

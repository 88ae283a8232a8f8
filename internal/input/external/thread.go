//go:build cgo && unix

package external

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// home is the one thread that enters the libraries.
var home thread

// thread runs tasks on one thread of the system, one at a time.
type thread struct {
	turn    sync.Mutex
	started atomic.Bool
	tasks   chan func()
	done    chan struct{}
}

func (t *thread) run(task func()) {
	t.turn.Lock()
	defer t.turn.Unlock()
	if !t.started.Swap(true) {
		t.tasks, t.done = make(chan func(), 1), make(chan struct{}, 1)
		go t.serve()
	}
	t.tasks <- task
	receive(t.done)
}

func (t *thread) serve() {
	runtime.LockOSThread()
	for {
		receive(t.tasks)()
		t.done <- struct{}{}
	}
}

// patience is how long a thread polls before it sleeps. It is about the cost of waking one, so
// polling at worst doubles that cost, and calls that follow each other closely do not pay it.
const patience = 20 * time.Microsecond

func receive[T any](c chan T) T {
	if runtime.GOMAXPROCS(0) > 1 {
		for began := time.Now(); len(c) == 0 && time.Since(began) < patience; { //nolint:revive // the loop only waits
		}
	}
	return <-c
}

package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func withProcessors(t *testing.T, n int) {
	t.Helper()
	old := runtime.GOMAXPROCS(n)
	t.Cleanup(func() { runtime.GOMAXPROCS(old) })
}

func TestEachItemRunsOnceOnAWorkerOfItsOwn(t *testing.T) {
	withProcessors(t, 4)
	var solves sync.WaitGroup
	for limit := range 6 {
		solves.Go(func() {
			p := New(limit)
			busy := make([]atomic.Bool, p.Threads())
			for items := range 200 {
				runs := make([]int, items)
				p.Run(items, func(worker, item int) {
					if busy[worker].Swap(true) {
						t.Errorf("worker %d runs two items at once", worker)
					}
					runs[item]++
					runtime.Gosched()
					busy[worker].Store(false)
				})
				for item, n := range runs {
					if n != 1 {
						t.Errorf("limit %d: item %d of %d ran %d times", limit, item, items, n)
					}
				}
			}
		})
	}
	solves.Wait()
}

func TestItemsOverlapAndMayAwaitEarlierOnes(t *testing.T) {
	withProcessors(t, 2)
	var second, first atomic.Bool
	p := New(2)
	p.Run(2, func(_, item int) {
		if item == 0 {
			awaitHelper(p, second.Load)
			time.Sleep(20 * linger)
			first.Store(true)
			return
		}
		second.Store(true)
		p.Await(first.Load)
	})
	if !first.Load() {
		t.Error("Run returned before its items did")
	}
}

func TestAPanicReachesTheCaller(t *testing.T) {
	withProcessors(t, 2)
	defer func() {
		if r := recover(); r != "broken" {
			t.Errorf("recovered %v", r)
		}
	}()
	p := New(2)
	p.Run(2, func(worker, _ int) {
		if worker == 1 {
			panic("broken")
		}
		awaitHelper(p, func() bool { return false })
	})
}

// awaitHelper is Await for what only a helper can bring about, however busy the machine is.
func awaitHelper(p *Pool, ready func() bool) {
	p.Await(func() bool {
		crew.load.full.Store(0)
		crew.recruit(2)
		return ready()
	})
}

func TestStallsSendHelpersAwayForLongerAndLonger(t *testing.T) {
	const ms = time.Millisecond
	var c crowding
	at := time.Second
	for _, rest := range []time.Duration{4 * ms, 16 * ms, 64 * ms, 256 * ms, 500 * ms, 500 * ms} {
		c.note(at, at+3*ms, 7)
		c.note(at+ms, at+3*ms, 3) // the same stall
		if at += 3*ms + rest; c.roomAt(at-1) != 3 || c.roomAt(at) < 7 {
			t.Fatalf("7 helpers are not cut to 3 for just %v", rest)
		}
	}
	at += 2 * probation
	c.note(at, at+ms, 3)
	c.note(at+ms, at+2*ms, 1)
	if at += 2*ms + shortestRest; c.roomAt(at-1) != 0 || c.roomAt(at) < 7 {
		t.Error("a quiet spell is not followed by the shortest rest")
	}
}

func TestAMachineIsFullAfterThreeLooksAndFreeAfterOne(t *testing.T) {
	var l load
	for i, step := range []struct{ taken, want bool }{
		{true, false}, {true, false}, {false, false}, {true, false}, {true, false}, {true, true}, {true, true}, {false, false},
	} {
		at := time.Duration(i+1) * time.Second
		if l.isFull(at, func() bool { return step.taken }) != step.want || l.isFull(at+1, nil) != step.want {
			t.Errorf("look %d does not give %v", i, step.want)
		}
	}
}

func TestACallerThatWaitsForALateHelperGoesOnAlone(t *testing.T) {
	const others = 4
	withProcessors(t, 2+others)
	p := New(2)
	var taken, over atomic.Bool
	defer over.Store(true)
	for range others {
		go func() {
			for spins := 0; !over.Load(); {
				spins++
			}
		}()
	}
	begin := now()
	p.Run(2, func(worker, _ int) {
		if worker == 0 {
			awaitHelper(p, taken.Load)
			return
		}
		taken.Store(true)
		time.Sleep(100*stall + 4*(now()-begin))
	})
	crew.crowding.Lock()
	noted := crew.crowding.noted
	crew.crowding.Unlock()
	if noted < begin {
		t.Fatal("the stall went unnoticed")
	}
	crew.crowding.until.Store(int64(now() + time.Hour))
	defer crew.crowding.until.Store(0)
	p.Run(100, func(worker, _ int) {
		if time.Sleep(time.Microsecond); worker != 0 {
			t.Error("a helper works during its rest")
		}
	})
}

func TestHelpersEndWhenIdle(t *testing.T) {
	withProcessors(t, 4)
	before := runtime.NumGoroutine()
	New(0).Run(100, func(_, _ int) {})
	for begin := time.Now(); runtime.NumGoroutine() > before; time.Sleep(time.Millisecond) {
		if time.Since(begin) > 10*time.Second {
			t.Fatalf("%d goroutines are left; want %d", runtime.NumGoroutine(), before)
		}
	}
}

func TestRunDoesNotAllocate(t *testing.T) {
	withProcessors(t, 2)
	p, task := New(2), func(_, _ int) {}
	if n := testing.AllocsPerRun(100, func() { p.Run(8, task) }); n != 0 {
		t.Errorf("Run allocates %v times", n)
	}
}

func TestThreadsHonoursTheLimit(t *testing.T) {
	withProcessors(t, 3)
	for limit, want := range []int{3, 1, 2, 3, 3} {
		if got := New(limit).Threads(); got != want {
			t.Errorf("limit %d gives %d threads; want %d", limit, got, want)
		}
	}
}

func TestSplitCoversTheRange(t *testing.T) {
	end := 0
	for part := range 7 {
		lo, hi := Split(100, 7, part)
		if lo != end || hi-lo < 14 || hi-lo > 15 {
			t.Errorf("part %d is [%d, %d) after %d", part, lo, hi, end)
		}
		end = hi
	}
	if end != 100 {
		t.Errorf("the parts end at %d", end)
	}
}

func BenchmarkRun(b *testing.B) {
	p, task := New(2), func(_, _ int) {}
	for b.Loop() {
		p.Run(2, task)
	}
}

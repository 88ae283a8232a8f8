package control_test

import (
	"context"
	"math"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/nlp"
)

// countdown is a context that is cancelled once it has been asked so often. Unlike a clock, it
// stops a solve at the same place on any machine.
type countdown struct {
	context.Context //nolint:containedctx // it is one
	left            atomic.Int64
}

func (c *countdown) Err() error {
	if c.left.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}

func cancelledAfter(t *testing.T, calls int64) *countdown {
	c := &countdown{Context: t.Context()}
	c.left.Store(calls)
	return c
}

func TestASolveCanBeInterruptedAnywhere(t *testing.T) {
	for name, text := range map[string]string{
		"switches":   "var T; time t in [0, T]; state x, v; control u in [-2, 1.3]; x' = v; v' = u; x(0) = 0; v(0) = 0; x(T) = 1; v(T) = 0; minimize T",
		"simulation": "time t in [0, 1]; state x; x' = -x; x(0) = 1; minimize x(1)",
		"plateau":    "time t in [0, 9]; var k guess 1e5; state x; x' = k*(1 - x); x(0) = 0; minimize sum(i in 1..9, (x(i) - 1 + exp(-i/3))^2)",
		"conflict":   "time t in [0, 1]; state x; control u in [-1, 1]; x' = u; x(0) = 0; x(1) = 2; minimize integral(u^2)",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := parse(t, text)
			for calls := int64(0); ; calls += 1 + calls/4 {
				ctx := cancelledAfter(t, calls)
				s, err := control.Solve(ctx, p, control.Settings{})
				if err != nil || len(s.Samples().Times) < 2 || s.Iterations > int(calls)+1 {
					t.Fatalf("after %d calls: got %+v and %v", calls, s, err)
				}
				if ctx.left.Load() >= 0 {
					return
				}
				// What comes after the accuracy is met may be cut short without harm.
				if s.Status != nlp.Interrupted && s.Status != nlp.Solved && s.Status != nlp.Inconsistent {
					t.Fatalf("after %d calls: got %q", calls, s.Message)
				}
			}
		})
	}
}

// What a solve allocates shows how far it got, on a slow machine too.
func TestAFineMeshIsGivenUpWhileItIsBuilt(t *testing.T) {
	p := parse(t, regulator)
	allocated := func(ctx context.Context, limits nlp.Settings, want nlp.Status) uint64 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		s, err := control.Solve(ctx, p, control.Settings{Elements: 21_000, Omega: 1e-6, NLP: limits})
		runtime.ReadMemStats(&after)
		if err != nil || s.Status != want || s.Iterations > 0 || math.IsNaN(s.Cost) {
			t.Fatalf("got %+v and %v, want the status %v", s, err, want)
		}
		return after.TotalAlloc - before.TotalAlloc
	}
	whole := allocated(t.Context(), nlp.Settings{MaxIter: nlp.NoIterations}, nlp.Limit)
	cancelled := allocated(cancelledAfter(t, 40), nlp.Settings{}, nlp.Interrupted)
	late := allocated(t.Context(), nlp.Settings{TimeLimit: time.Millisecond}, nlp.Limit)
	if max(cancelled, late) > whole/2 {
		t.Errorf("it allocated %d bytes when cancelled and %d when out of time, of %d in all", cancelled, late, whole)
	}
}

package main

import (
	"io"
	"math"
	"testing"
)

func TestPoleEndsUprightAtTheOrigin(t *testing.T) {
	state, err := run(t.Context(), io.Discard)
	if err != nil {
		t.Fatal(err)
	}
	for i, v := range state {
		if !(math.Abs(v) < 0.01) {
			t.Errorf("state %d ends at %g; want 0", i, v)
		}
	}
}

// closedLoop returns the states of a whole run, and a controller that has been through them.
func closedLoop(tb testing.TB) (*controller, [][states]float64) {
	tb.Helper()
	c, err := newController()
	if err != nil {
		tb.Fatal(err)
	}
	path := [][states]float64{release()}
	for k := range periods {
		path = append(path, mustControl(tb, c, path[k]))
	}
	return c, path
}

func mustControl(tb testing.TB, c *controller, state [states]float64) [states]float64 {
	next, err := c.control(tb.Context(), state)
	if err != nil {
		tb.Fatal(err)
	}
	return next
}

func TestControlAllocatesNothing(t *testing.T) {
	c, path := closedLoop(t)
	if allocations := testing.AllocsPerRun(1, func() {
		for _, state := range path {
			mustControl(t, c, state)
		}
	}); allocations != 0 {
		t.Errorf("%d re-solves made %v allocations; want none", len(path), allocations)
	}
}

func TestWarmAndColdPlansAgree(t *testing.T) {
	_, path := closedLoop(t)
	for _, k := range []int{1, 5, 20} {
		cold, err := newController()
		if err != nil {
			t.Fatal(err)
		}
		for i, v := range mustControl(t, cold, path[k]) {
			if warm := path[k+1][i]; !(math.Abs(v-warm) < 1e-5) {
				t.Errorf("period %d, state %d: %g from a cold start, %g from a warm one", k, i, v, warm)
			}
		}
	}
}

// benchmarkPeriods times the periods of a run, over and over. Each pass starts from the
// plan for the first state, which is not timed.
func benchmarkPeriods(b *testing.B, choose func(warm *controller) *controller) {
	warm, path := closedLoop(b)
	iterations, k := 0, 0
	b.ReportAllocs()
	for b.Loop() {
		if k == 0 {
			b.StopTimer()
			mustControl(b, warm, path[0])
			b.StartTimer()
		}
		c := choose(warm)
		mustControl(b, c, path[k+1])
		iterations, k = iterations+c.plan.Iterations, (k+1)%periods
	}
	b.ReportMetric(float64(iterations)/float64(b.N), "iterations/op")
}

func BenchmarkWarmResolve(b *testing.B) {
	benchmarkPeriods(b, func(warm *controller) *controller { return warm })
}

func BenchmarkBuildAndSolveCold(b *testing.B) {
	benchmarkPeriods(b, func(*controller) *controller {
		c, err := newController()
		if err != nil {
			b.Fatal(err)
		}
		return c
	})
}

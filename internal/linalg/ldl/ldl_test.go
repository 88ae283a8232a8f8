package ldl

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/malm-solver/malm/internal/linalg/order"
	"github.com/malm-solver/malm/internal/system/memory"
	"github.com/malm-solver/malm/internal/system/seeded"
)

// bothForms draws a quasi-definite matrix, and runs test with room for its factor in
// the form that the analysis chooses, which is often the frontal one, and as panels.
func bothForms(t *rapid.T, test func(a *matrix, f *LDL, r *rand.Rand)) {
	r := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
	variables, constraints := rapid.IntRange(1, 130).Draw(t, "variables"), rapid.IntRange(0, 60).Draw(t, "constraints")
	a := randomMatrix(r, variables, constraints, math.Pow(r.Float64(), 4))
	g := order.NewGraph(a.Pattern)
	chosen, err := Analyse(a.Pattern, Options{Constraints: constraints})
	panels := &Symbolic{constraints: constraints, entries: len(a.Index)}
	if err := errors.Join(err, panels.usePanels(context.Background(), a.Pattern, g, nil)); err != nil {
		t.Fatal(err)
	}
	original := slices.Clone(a.values)
	for _, s := range []*Symbolic{chosen, panels} {
		copy(a.values, original)
		test(a, New(s, 0), r)
	}
}

func TestSolveMatchesDenseLU(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		bothForms(t, func(a *matrix, f *LDL, r *rand.Rand) {
			n := a.Rows()
			if got, want := f.Factor(a.values), (Inertia{n - a.constraints, a.constraints, 0}); got != want {
				t.Fatalf("the inertia is %v; want %v", got, want)
			}
			x := randomVector(r, n)
			var want mat.VecDense
			if err := want.SolveVec(a.dense(), mat.NewVecDense(n, x)); err != nil {
				t.Fatal(err)
			}
			if f.Solve(x, x); !floats.EqualApprox(x, want.RawVector().Data, 1e-10) {
				t.Fatalf("the solution is %v; want %v", x, want.RawVector().Data)
			}
		})
	})
}

func TestIndefiniteInertiaMatchesEigenvalues(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		bothForms(t, func(a *matrix, f *LDL, r *rand.Rand) {
			n, flipped := a.Rows(), r.Float64()*r.Float64()
			for i := range n - a.constraints {
				if r.Float64() < flipped {
					*a.diagonal(i) *= -1
				}
			}
			var eigen mat.EigenSym
			eigen.Factorize(a.dense(), false)
			negative := floats.Count(math.Signbit, eigen.Values(nil))
			want := Inertia{n - negative, negative, 0}
			if _, ok := f.FactorUpTo(context.Background(), a.values, negative-1); ok {
				t.Fatalf("%d negative pivots pass for at most %d", negative, negative-1)
			}
			if got, ok := f.FactorUpTo(context.Background(), a.values, negative); !ok || got != want {
				t.Fatalf("the inertia is %v, %v; want %v", got, ok, want)
			}
		})
	})
}

func TestBadPivotsAreCountedAndForgotten(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		bothForms(t, func(a *matrix, f *LDL, r *rand.Rand) {
			n := a.Rows()
			if got := f.Factor(make([]float64, len(a.values))); got != (Inertia{Zero: n}) {
				t.Fatalf("the zero matrix has inertia %v", got)
			}
			b, want := randomVector(r, n), make([]float64, n)
			f.Factor(a.values)
			f.Solve(want, b)
			for _, bad := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
				values := slices.Clone(a.values)
				values[r.IntN(len(values))] = bad
				if got := f.Factor(values); got.Zero == 0 {
					t.Fatalf("with an entry of %g the inertia is %v", bad, got)
				}
				f.Solve(make([]float64, n), b)
			}
			f.Factor(a.values)
			if f.Solve(b, b); !slices.Equal(b, want) {
				t.Fatal("a failed factorisation affects the next")
			}
		})
	})
}

func TestEmptyMatrix(t *testing.T) {
	f := New(newMatrix(nil, 0, 0, nil).analyse(t, 0), 0)
	if got := f.Factor(nil); got != (Inertia{}) {
		t.Errorf("the inertia is %v", got)
	}
	f.Solve(nil, nil)
}

func TestResultsDoNotDependOnThreads(t *testing.T) {
	shapes(t, func(t *testing.T, a *matrix) {
		t.Helper()
		want := randomVector(newRand(), a.Rows())
		var first []float64
		for _, threads := range []int{1, 2, 5} {
			f, x := New(a.analyse(t, threads), threads), a.times(want)
			f.Factor(a.values)
			if f.Solve(x, x); !floats.EqualApprox(x, want, 1e-9) {
				t.Errorf("with %d threads the error is %g", threads, floats.Distance(x, want, math.Inf(1)))
			}
			if first == nil {
				first = x
			} else if !slices.Equal(x, first) {
				t.Errorf("%d threads round differently from one", threads)
			}
		}
	})
}

func TestPivotedResultsDoNotDependOnThreads(t *testing.T) {
	shapes(t, func(t *testing.T, a *matrix) {
		t.Helper()
		for i := a.Rows() - a.constraints; i < a.Rows(); i++ {
			*a.diagonal(i) *= 1e-9 // so that pivots are paired and delayed
		}
		b := a.times(randomVector(newRand(), a.Rows()))
		var first []float64
		for _, threads := range []int{1, 3} {
			f, x := New(a.analyse(t, threads), threads).Pivoted(a.Pattern, math.MaxInt32), make([]float64, len(b))
			if got, ok := f.Factor(t.Context(), a.values); !ok || got != (Inertia{a.Rows() - a.constraints, a.constraints, 0}) {
				t.Fatalf("with %d threads the inertia is %v, %v", threads, got, ok)
			}
			if f.Solve(x, b); !floats.EqualApprox(a.times(x), b, 1e-8) {
				t.Errorf("with %d threads the residual is %g", threads, floats.Distance(a.times(x), b, math.Inf(1)))
			}
			if first == nil {
				first = x
			} else if !slices.Equal(x, first) {
				t.Errorf("%d threads round differently from one", threads)
			}
		}
	})
}

func TestNothingAllocates(t *testing.T) {
	shapes(t, func(t *testing.T, a *matrix) {
		t.Helper()
		f, x := New(a.analyse(t, 1), 1), make([]float64, a.Rows())
		if n := testing.AllocsPerRun(1, func() {
			f.Factor(a.values)
			f.Solve(x, x)
		}); n != 0 {
			t.Errorf("%v allocations", n)
		}
	})
}

// pivotsComputed returns how many pivots a failing factorisation gets to.
func pivotsComputed(ctx context.Context, t *testing.T, a *matrix, threads int) int {
	t.Helper()
	f := New(a.analyse(t, threads), threads)
	if _, ok := f.FactorUpTo(ctx, a.values, a.constraints); ok {
		t.Error("the factorisation did not fail")
	}
	return floats.Count(func(r float64) bool { return r != 0 }, f.inverse)
}

func TestCancellationStopsAFactorisation(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	shapes(t, func(t *testing.T, a *matrix) {
		t.Helper()
		if n := pivotsComputed(ctx, t, a, 2); n > 0 {
			t.Errorf("%d pivots were computed", n)
		}
	})
}

// countdown is a context that ends after it has been asked so many times.
type countdown struct {
	context.Context
	left atomic.Int64
}

func (c *countdown) Err() error {
	if c.left.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}

func TestCancellationStopsAnAnalysisAtAnyPoint(t *testing.T) {
	shapes(t, func(t *testing.T, a *matrix) {
		t.Helper()
		ctx := &countdown{Context: t.Context()}
		analyse := func(looks int64) error {
			ctx.left.Store(looks)
			_, err := AnalyseContext(ctx, a.Pattern, Options{Constraints: a.constraints})
			return err
		}
		if err := analyse(math.MaxInt32); err != nil {
			t.Fatal(err)
		}
		looks := math.MaxInt32 - ctx.left.Load()
		if looks < int64(a.Rows()/2000) {
			t.Errorf("only %d looks in %d rows", looks, a.Rows())
		}
		for _, after := range []int64{0, looks / 3, looks * 2 / 3, looks * 9 / 10} {
			if err := analyse(after); !errors.Is(err, context.Canceled) {
				t.Errorf("cancelled at look %d of %d, the error is %v", after, looks, err)
			}
		}
	})
}

// Under a limit an analysis is refused, or it and its factors take about what there was.
func TestMemoryIsPredictedBeforeItIsTaken(t *testing.T) {
	defer func() { checkMemory = memory.Check }()
	allocated := func() int64 {
		var m runtime.MemStats
		runtime.ReadMemStats(&m)
		return int64(m.TotalAlloc)
	}
	shapes(t, func(t *testing.T, a *matrix) {
		t.Helper()
		const scratch = 1 << 20 // of a fixed size
		for limit, refused := int64(1000), true; refused; {
			before, lacking := allocated(), int64(0)
			checkMemory = func(work string, bytes int64) error {
				if left := limit - (allocated() - before); bytes > left {
					lacking = bytes - left
					return &memory.Shortage{Work: work, Needed: bytes, Available: left}
				}
				return nil
			}
			s, err := Analyse(a.Pattern, Options{Threads: 1, Constraints: a.constraints})
			if refused = err != nil; !refused {
				New(s, 1)
			}
			if taken := allocated() - before; taken > limit+limit/10+scratch {
				t.Fatalf("%d bytes are taken of %d; the error is %v", taken, limit, err)
			}
			limit += lacking + 1000
		}
	})
}

func TestWrongInertiaIsSeenEarly(t *testing.T) {
	for _, a := range []*matrix{chainMatrix(newRand(), 5000, 1, 0), chainMatrix(newRand(), 200, 24, 0)} {
		for i := range a.Rows() - a.constraints {
			*a.diagonal(i) = -1000
		}
		if n := pivotsComputed(t.Context(), t, a, 1); n > a.Rows()/4 {
			t.Errorf("%d of %d pivots were computed", n, a.Rows())
		}
	}
}

func TestTooLargeIsRefusedWithItsSize(t *testing.T) {
	if memory.Available() == math.MaxInt {
		t.Skip("this system's memory is unknown")
	}
	sweep := &order.Sweep{Cost: order.Cost{Nonzeros: 1e15}}
	var tooLarge *TooLargeError
	if err := new(Symbolic).useFront(chainMatrix(newRand(), 1, 1, 0).Pattern, sweep, nil); !errors.As(err, &tooLarge) {
		t.Fatalf("the error is %v", err)
	}
	if text := tooLarge.Error(); tooLarge.Needed < 8e15 || !strings.Contains(text, " PB of memory (1000000000000000 nonzeros)") {
		t.Errorf("the message is %q", text)
	}
}

func benchmarkShapes(b *testing.B, run func(b *testing.B, a *matrix, threads int)) {
	b.Helper()
	for _, shape := range []struct {
		name string
		a    *matrix
	}{
		{"bratu3d", gridMatrix(newRand(), 23, 23, 23)},
		{"bratu2d", gridMatrix(newRand(), 198, 198, 1)},
		{"network", networkMatrix(newRand(), 20_000)},
		{"chain", chainMatrix(newRand(), 200_000, 2, 0)},
		{"tiny", chainMatrix(newRand(), 10, 2, 0)},
	} {
		for threads := 1; threads <= 2; threads++ {
			b.Run(fmt.Sprintf("%s/threads=%d", shape.name, threads), func(b *testing.B) { run(b, shape.a, threads) })
		}
	}
}

func BenchmarkAnalyse(b *testing.B) {
	benchmarkShapes(b, func(b *testing.B, a *matrix, threads int) {
		b.Helper()
		for b.Loop() {
			a.analyse(b, threads)
		}
	})
}

func BenchmarkFactor(b *testing.B) {
	benchmarkShapes(b, func(b *testing.B, a *matrix, threads int) {
		b.Helper()
		s := a.analyse(b, threads)
		f := New(s, threads)
		f.Factor(a.values) // takes the page faults
		for b.Loop() {
			f.Factor(a.values)
		}
		b.ReportMetric(s.Flops()*float64(b.N)/1e9/b.Elapsed().Seconds(), "Gflop/s")
	})
}

func BenchmarkSolve(b *testing.B) {
	benchmarkShapes(b, func(b *testing.B, a *matrix, threads int) {
		b.Helper()
		f, rhs, x := New(a.analyse(b, threads), threads), randomVector(newRand(), a.Rows()), make([]float64, a.Rows())
		f.Factor(a.values)
		for b.Loop() {
			f.Solve(x, rhs)
		}
	})
}

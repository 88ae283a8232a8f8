package kernel

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"
)

// eachVectorSet runs trial many times for each set of assembly that this processor has.
func eachVectorSet(t *testing.T, trial func(t *testing.T, s Set, r *rand.Rand)) {
	t.Helper()
	for _, s := range available()[1:] {
		t.Run(s.String(), func(t *testing.T) {
			r := rand.New(rand.NewPCG(1, uint64(s)))
			for range 400 {
				trial(t, s, r)
			}
		})
	}
}

// scattered returns m distinct rows below n.
func scattered(r *rand.Rand, m, n int) []int32 {
	rows := make([]int32, m)
	for i, row := range r.Perm(n)[:m] {
		rows[i] = int32(row)
	}
	return rows
}

// twins returns two copies of n random values, with NaN in their slack.
func twins(r *rand.Rand, n int) (got, want []float64) {
	want = random(r, n)
	return slices.Clone(want[:n+Slack])[:n], want
}

// same compares the slack too, so that it notices a stray store.
func same(t *testing.T, got, want []float64) {
	t.Helper()
	for i, w := range want[:len(want)+Slack] {
		if g := got[:len(want)+Slack][i]; math.IsNaN(g) != math.IsNaN(w) || math.Abs(g-w) > 1e-12*(1+math.Abs(w)) {
			t.Fatalf("entry %d of %d is %g; the twin gives %g", i, len(want), g, w)
		}
	}
}

func TestPackMatchesItsTwin(t *testing.T) {
	eachVectorSet(t, func(t *testing.T, s Set, r *rand.Rand) {
		t.Helper()
		lanes, k := s.lanes(), 1+r.IntN(MaxWidth)
		step, present := lanes*(1+r.IntN(stripWindows)), r.UintN(1<<lanes)|1
		a, d := random(r, lanes*k), random(r, k)
		got, want := twins(r, step*roundUp(k, lanes))
		s.pack(got, step, a, k, d, present)
		packPlain(want, step, a, k, d, present, lanes)
		copy(got[k*step:], want[k*step:]) // rows past k may hold anything
		same(t, got, want)
	})
}

func TestUpdateMatchesItsTwin(t *testing.T) {
	eachVectorSet(t, func(t *testing.T, s Set, r *rand.Rand) {
		t.Helper()
		const height = 40
		lanes, m, k := s.lanes(), 1+r.IntN(height), 1+r.IntN(30)
		shape, width := strip{windows: 1 + r.IntN(stripWindows), last: 1 + r.IntN(lanes)}, 0
		for w := range shape.windows {
			shape.column[w] = width + r.IntN(3)
			width = shape.column[w] + lanes
		}
		width += shape.last - lanes
		rows, offset := scattered(r, m, height), scattered(r, height, height)
		for i := range offset {
			offset[i] *= int32(width)
		}
		stride := k + r.IntN(3)
		a, b := random(r, m*stride), random(r, k*shape.windows*lanes)
		got, want := twins(r, height*width)
		s.update(got, offset, rows, a, stride, b, k, &shape)
		updatePlain(want, offset, rows, a, stride, b, k, &shape, lanes)
		same(t, got, want)
	})
}

func TestDivideMatchesItsTwin(t *testing.T) {
	eachVectorSet(t, func(t *testing.T, s Set, r *rand.Rand) {
		t.Helper()
		lanes, m := s.lanes(), 1+r.IntN(30)
		width := 1 + r.IntN(lanes)
		stride, upper, inverse := width+r.IntN(3), random(r, lanes*lanes), random(r, width)
		for i := range lanes {
			clear(upper[i*lanes:][:i+1])
		}
		got, want := twins(r, m*stride)
		s.divide(got, stride, m, upper, inverse)
		dividePlain(want, stride, m, upper, inverse, lanes)
		same(t, got, want)
	})
}

// The threads of a solve split the rows of a panel in different ways.
func TestSolveRoutinesRoundAlikeHoweverRowsAreSplit(t *testing.T) {
	eachSet(t, func(f *Front, p *Panel, r *rand.Rand) {
		n, cut := len(p.Rows), r.IntN(len(p.Rows))
		x, wantX := twins(r, n)
		v, wantV := twins(r, p.Width)
		f.set.SubtractProduct(wantX, p, 0, n, v)
		f.set.SubtractProduct(x, p, 0, cut, v)
		f.set.SubtractProduct(x, p, cut, n, v)
		f.set.SubtractTransposed(wantV, p, 0, n, x)
		f.set.SubtractTransposed(v, p, cut, n, x)
		f.set.SubtractTransposed(v, p, 0, cut, x)
		if !slices.Equal(x, wantX) || !slices.Equal(v, wantV) {
			t.Errorf("%v, width %d: a cut at row %d of %d changes the result", f.set, p.Width, cut, n)
		}
	})
}

func TestSolveRoutinesMatchTheirTwins(t *testing.T) {
	eachVectorSet(t, func(t *testing.T, s Set, r *rand.Rand) {
		t.Helper()
		const n = 30
		m, k := 1+r.IntN(n), 1+r.IntN(heldVectors*s.lanes())
		stride := k + r.IntN(3)
		rows, a := scattered(r, m, n), random(r, m*stride)
		x, wantX := twins(r, n)
		v, wantV := twins(r, k)
		s.subtractRows(x, rows, a, stride, v)
		subtractRowsPlain(wantX, rows, a, stride, wantV)
		same(t, v, wantV)
		s.subtractDots(x, rows, a, stride, wantV)
		subtractDotsPlain(wantX, rows, a, stride, wantV)
		same(t, x, wantX)
	})
}

// randomThin returns n columns for a matrix with the given number of values. Their sets of
// slots follow no order of elimination, which the arithmetic does not need.
func randomThin(r *rand.Rand, n, values int) *Thin {
	t := &Thin{Perm: scattered(r, n, n), Inverse: random(r, n), X: random(r, n)}
	for k := range n {
		slot := r.IntN(Slots)
		below := r.Uint64() & r.Uint64() & r.Uint64() >> r.IntN(Slots) &^ (1 << slot)
		t.Below, t.Slot, t.Diagonal = append(t.Below, below), append(t.Slot, uint8(slot)), append(t.Diagonal, int32(k))
		for range bits.OnesCount64(below) {
			t.Source = append(t.Source, int32(r.IntN(2)*(n+1+r.IntN(values-n))))
		}
	}
	t.L = random(r, len(t.Source))
	return t
}

func TestThinRoutinesMatchTheirTwins(t *testing.T) {
	eachVectorSet(t, func(t *testing.T, s Set, r *rand.Rand) {
		t.Helper()
		n, seed := 1+r.IntN(10), r.Uint64()
		run := func(s Set) [][]float64 {
			r := rand.New(rand.NewPCG(seed, 0))
			thin, values, front := randomThin(r, n, 100), random(r, 100), make([]Row, Slots)
			for k := range n {
				values[k] = math.Copysign(8, values[k])
			}
			values[0] = []float64{values[0], 0, 0x1p-1030, 0x1p1022, math.Inf(-1), math.NaN()}[r.IntN(6)]
			sums, known, dst := random(r, Slots), random(r, Slots), random(r, n)
			s.FactorThin(thin, front, values)
			s.ForwardThin(thin, (*Row)(sums), dst)
			s.BackwardThin(thin, (*Row)(known), thin.Inverse, dst)
			return [][]float64{thin.L, thin.Inverse, thin.X, sums, known, dst}
		}
		got := run(s)
		for i, want := range run(Plain) {
			same(t, got[i], want)
		}
	})
}

// peakRate returns the most floating-point operations a second, where that can be measured.
var peakRate func(Set) float64

// BenchmarkUpdate times one full panel's update of another, packing included, and
// counts only the operations on and below the diagonal.
func BenchmarkUpdate(b *testing.B) {
	const m, w = 1000, MaxWidth
	for _, s := range available() {
		b.Run(s.String(), func(b *testing.B) {
			r := rand.New(rand.NewPCG(1, 2))
			source, d, f := randomPanel(r, consecutive(m), w), random(r, w), NewFront(s, m, w)
			f.Open(randomPanel(r, source.Rows, w))
			for b.Loop() {
				f.Subtract(source, 0, w, d)
			}
			rate := float64(b.N) * 2 * w * (m*w - w*(w-1)/2) / b.Elapsed().Seconds()
			b.ReportMetric(rate/1e9, "Gflop/s")
			if s != Plain && peakRate != nil {
				b.ReportMetric(100*rate/peakRate(s), "%peak")
			}
		})
	}
}

package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// random returns n values in [-1, 1), with NaN in their slack.
func random(r *rand.Rand, n int) []float64 {
	x := slices.Repeat([]float64{math.NaN()}, n+Slack)[:n]
	for i := range x {
		x[i] = 2*r.Float64() - 1
	}
	return x
}

func consecutive(n int) []int32 {
	rows := make([]int32, n)
	for i := range rows {
		rows[i] = int32(i)
	}
	return rows
}

func randomPanel(r *rand.Rand, rows []int32, width int) *Panel {
	return &Panel{random(r, len(rows)*width), rows, width}
}

func (p *Panel) at(i, j int) float64 { return p.Values[i*p.Width+j] }

// available returns the instruction sets of this processor.
func available() []Set {
	return map[Set][]Set{Plain: {Plain}, AVX2: {Plain, AVX2}, AVX512: {Plain, AVX2, AVX512}, NEON: {Plain, NEON}}[Best()]
}

// eachSet runs trial many times for each instruction set of this processor, on a
// front that is open on a random panel.
func eachSet(t *testing.T, trial func(f *Front, p *Panel, r *rand.Rand)) {
	t.Helper()
	for _, s := range available() {
		r := rand.New(rand.NewPCG(3, uint64(s)))
		for w := 1; w <= MaxWidth && !t.Failed(); w++ {
			p := randomPanel(r, consecutive(w+r.IntN(2*w)), w)
			f := NewFront(s, len(p.Rows), MaxWidth)
			f.Open(p)
			var e Entries
			for at := range p.Values {
				e.Row, e.Column, e.Source = append(e.Row, int32(at/w)), append(e.Column, uint16(at%w)), append(e.Source, int32(at))
			}
			f.Load(&e, random(r, len(e.Row)))
			trial(f, p, r)
		}
	}
}

func TestSubtractScattersTheProduct(t *testing.T) {
	eachSet(t, func(f *Front, p *Panel, r *rand.Rand) {
		density := r.Float64()
		rows := slices.DeleteFunc(slices.Clone(p.Rows), func(row int32) bool {
			return int(row) != p.Width-1 && r.Float64() > density
		})
		inside := slices.Index(rows, int32(p.Width-1)) + 1
		source := randomPanel(r, rows, 1+r.IntN(1+r.IntN(MaxWidth)))
		d, want := random(r, source.Width), slices.Clone(p.Values)
		for i, row := range rows {
			for j, column := range rows[:inside] {
				for k := range d {
					want[int(row)*p.Width+int(column)] -= source.at(i, k) * d[k] * source.at(j, k)
				}
			}
		}
		f.Subtract(source, 0, inside, d)
		for at, got := range p.Values {
			if i, j := at/p.Width, at%p.Width; j <= i && !(math.Abs(got-want[at]) < 1e-12) {
				t.Errorf("%v, width %d: entry (%d, %d) is %g; want %g", f.set, p.Width, i, j, got, want[at])
				return
			}
		}
	})
}

func TestFactorMultipliesBack(t *testing.T) {
	eachSet(t, func(f *Front, p *Panel, r *rand.Rand) {
		w := p.Width
		for j := range w {
			p.Values[j*w+j] += math.Copysign(float64(w+1), r.NormFloat64())
		}
		want, d := slices.Clone(p.Values), random(r, w)
		f.Factor(d, make([]float64, w))
		for j := range w {
			p.Values[j*w+j] = 1
		}
		for i := range p.Rows {
			for j := range min(i+1, w) {
				got := 0.0
				for k := range j + 1 {
					got += p.at(i, k) * d[k] * p.at(j, k)
				}
				if !(math.Abs(got-want[i*w+j]) < 1e-12) {
					t.Errorf("%v, width %d: entry (%d, %d) of LDLᵀ is %g; want %g", f.set, w, i, j, got, want[i*w+j])
					return
				}
			}
		}
	})
}

func TestSolvesUndoTheProduct(t *testing.T) {
	eachSet(t, func(f *Front, p *Panel, r *rand.Rand) {
		w, n := p.Width, len(p.Rows)
		want := random(r, n)
		lx, ltx := slices.Clone(want), slices.Clone(want)
		for i := range n {
			for j := range min(i, w) {
				p.Values[i*w+j] /= 8 // keeps the triangle well conditioned
				lx[i] += p.at(i, j) * want[j]
				ltx[j] += p.at(i, j) * want[i]
			}
		}
		f.set.SubtractProduct(lx, p, w, n, f.set.Forward(lx, p))
		f.set.SubtractTransposed(ltx[:w], p, w, n, ltx)
		f.set.Backward(ltx, p)
		for i := range n {
			if !(math.Abs(lx[i]-want[i])+math.Abs(ltx[i]-want[i]) < 1e-12) {
				t.Errorf("%v, width %d: entry %d is %g forward and %g backward; want %g", f.set, w, i, lx[i], ltx[i], want[i])
				return
			}
		}
	})
}

package callback

import (
	"math"
	"math/big"
	"slices"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mat"

	"github.com/malm-solver/malm/internal/linalg/sparse"
	"github.com/malm-solver/malm/internal/linalg/vec"
)

// box holds what is known of each variable's range and size.
type box struct {
	lower, upper, guess []float64
}

// typical returns the size that steps are relative to while variable j is near 0. That is
// 1, unless its bounds are closer or its guess is small. A small guess may give the
// variable's size or may only avoid 0; its square root serves in both cases.
func (b *box) typical(j int) float64 {
	const least = 1e-4
	size := min(1, b.upper[j]-b.lower[j])
	if b.guess[j] == 0 {
		return size
	}
	return min(size, max(least, math.Sqrt(math.Abs(b.guess[j]))))
}

// size returns what the steps of variable j are relative to at the value x.
func (b *box) size(j int, x float64) float64 { return max(math.Abs(x), b.typical(j)) }

// clip returns the value nearest to x that variable j may take.
func (b *box) clip(j int, x float64) float64 { return min(max(x, b.lower[j]), b.upper[j]) }

// prober differentiates a vector function along a direction, within bounds.
type prober struct {
	f func(dst, x []float64)
	*box
	relativeStep float64

	x, origin, trial []float64 // origin is f(x)
	slope            *mat.Dense
}

// move is a displacement h of variable j.
type move struct {
	j int
	h float64
}

func newProber(f func(dst, x []float64), outputs int, b *box) *prober {
	return &prober{
		f: f, box: b, relativeStep: fd.Central.Step,
		x: make([]float64, len(b.lower)), trial: make([]float64, len(b.lower)),
		origin: make([]float64, outputs), slope: mat.NewDense(outputs, 1, nil),
	}
}

// standAt sets the point at which to differentiate.
func (p *prober) standAt(x []float64) {
	copy(p.x, x)
	copy(p.trial, x)
	p.f(p.origin, x)
}

// A function is often singular on a bound, as log x is, so a central step covers only nearBound
// of the way there. It shrinks to mostShortening of itself at most, or rounding would swamp it.
const (
	nearBound      = 1e-3
	mostShortening = 1e-2
)

// step chooses how to vary variable j: by ±h if it has room on both sides, and otherwise
// by h and 2h, away from the nearer bound. For a fixed variable h is 0.
func (p *prober) step(j int) (m move, central bool) {
	x, below, above := p.x[j], p.x[j]-p.lower[j], p.upper[j]-p.x[j]
	h := p.relativeStep * p.size(j, x)
	central = h > 0 && h <= min(below, above)
	if central {
		h = max(min(h, nearBound*min(below, above)), mostShortening*h)
	} else {
		h = math.Copysign(min(h, max(below, above)/2), above-below)
	}
	return move{j, (x + h) - x}, central // the step that floating point really takes
}

// along returns the derivative of f(x + t·moves) at t = 0, valid until the next call.
func (p *prober) along(moves []move, central bool) []float64 {
	formula := fd.Central
	if !central { // of second order, like the central one
		formula.Stencil = []fd.Point{{Loc: 0, Coeff: -1.5}, {Loc: 1, Coeff: 2}, {Loc: 2, Coeff: -0.5}}
	}
	fd.Jacobian(p.slope, func(dst, t []float64) {
		for _, m := range moves {
			p.trial[m.j] = p.clip(m.j, p.x[m.j]+t[0]*m.h)
		}
		p.f(dst, p.trial)
	}, []float64{0}, &fd.JacobianSettings{Formula: formula, Step: 1, OriginValue: p.origin})
	for _, m := range moves {
		p.trial[m.j] = p.x[m.j]
	}
	return p.slope.RawMatrix().Data
}

// differences estimates a sparse Jacobian. Columns that share no row are estimated
// together, after Curtis, Powell and Reid, "On the estimation of sparse Jacobian matrices".
type differences struct {
	*prober
	columns [][]entry
	groups  [][]int
	moves   []move
	halted  func() bool

	noise []float64 // the level of each output; nil if all are 0
	wide  []width   // of each variable
}

func newDifferences(f func(dst, x []float64), pattern sparse.Pattern, b *box, halted func() bool) *differences {
	columns := columnsOf(pattern, len(b.lower))
	return &differences{
		prober:  newProber(f, pattern.Rows(), b),
		columns: columns,
		groups:  groupColumns(columns, pattern.Rows()),
		halted:  halted,
	}
}

// groupColumns puts each column that has entries in the first group that does not yet
// cover any of its rows.
func groupColumns(columns [][]entry, rows int) [][]int {
	var groups [][]int
	covering := make([]big.Int, rows) // bit g is set if group g covers the row
	var barred big.Int
	for j, column := range columns {
		if len(column) == 0 {
			continue
		}
		barred.SetInt64(0)
		for _, e := range column {
			barred.Or(&barred, &covering[e.row])
		}
		g := int(barred.Not(&barred).TrailingZeroBits())
		if g == len(groups) {
			groups = append(groups, nil)
		}
		groups[g] = append(groups[g], j)
		for _, e := range column {
			covering[e.row].SetBit(&covering[e.row], g, 1)
		}
	}
	return groups
}

// estimate stores the Jacobian at x in dst. The columns of fixed variables are zero.
func (d *differences) estimate(dst, x []float64) {
	clear(dst)
	d.standAt(x)
	for _, group := range d.groups {
		if d.halted() {
			vec.Fill(dst, math.NaN())
			return
		}
		for _, central := range [...]bool{true, false} {
			d.estimateGroup(dst, group, central, false)
			if d.noise != nil {
				d.estimateGroup(dst, group, central, true)
			}
		}
	}
}

// estimateGroup stores those columns of a group that take a central difference, or the others,
// in the rows that have noise, or in the others.
func (d *differences) estimateGroup(dst []float64, group []int, central, noisy bool) {
	wanted, step := func(e entry) bool { return d.isNoisy(e) == noisy }, d.step
	if noisy {
		step = func(j int) (move, bool) { return d.wideStep(j, d.x[j]) }
	}
	d.moves = d.moves[:0]
	for _, j := range group {
		if m, c := step(j); c == central && m.h != 0 && slices.ContainsFunc(d.columns[j], wanted) {
			d.moves = append(d.moves, m)
		}
	}
	if len(d.moves) == 0 {
		return
	}
	slope := d.along(d.moves, central)
	for _, m := range d.moves {
		for _, e := range d.columns[m.j] {
			if wanted(e) {
				dst[e.slot] = slope[e.row] / m.h
			}
		}
	}
}

func (d *differences) isNoisy(e entry) bool { return d.noise != nil && d.noise[e.row] > 0 }

package diagnose

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/malm-solver/malm/internal/linalg/kkt"
	"github.com/malm-solver/malm/internal/linalg/sparse"
)

const (
	// leastShift is the δ below which a factorisation with static pivots loses too many digits.
	leastShift = 1e-5
	// screenPasses damps a component by 1e-14 once its singular value exceeds 2δ.
	screenPasses = 20
	// vanished is the size below which what is left of a unit entry is rounding.
	vanished = 1e-12
)

// screen marks as independent the rows that take part in no dependency, which usually
// leaves little or nothing for the much slower elimination.
//
// Multiplying y by δ²(AAᵀ + δ²I)⁻¹ keeps its components along combinations of the rows
// of A that vanish, or nearly so, and damps the others. From a random start, repeating
// it leaves nonzeros on just the rows of those combinations.
func screen(ctx context.Context, rows []gradientRow, n, threads int) error {
	pattern, values, delta := sparse.Pattern{Start: []int32{0}}, []float64(nil), leastShift
	for _, row := range rows {
		for _, a := range row.entries {
			pattern.Index, values = append(pattern.Index, a.index), append(values, a.value)
		}
		pattern.Start, delta = append(pattern.Start, int32(len(values))), max(delta, 10*row.noise)
	}
	system, err := kkt.New(n, sparse.Pattern{}, pattern, kkt.Options{Threads: threads})
	if err != nil {
		return err
	}
	system.Load(nil, values)
	shift := slices.Repeat([]float64{delta}, n+len(rows))
	if !system.Factor(ctx, shift[:n], shift[n:]) {
		return ctx.Err() // if it is nil, the elimination sees every row
	}

	rhs, solution := make([]float64, len(shift)), make([]float64, len(shift))
	y, random := rhs[n:], rand.New(rand.NewPCG(1, 2))
	for i := range y {
		y[i] = random.NormFloat64()
	}
	for pass := 0; pass < screenPasses && largest(y) > vanished && ctx.Err() == nil; pass++ {
		system.Solve(solution, rhs, vanished)
		for i, v := range solution[n:] {
			y[i] = -delta * v
		}
	}
	for i, v := range y {
		if math.Abs(v) <= vanished {
			rows[i] = gradientRow{independent: true}
		}
	}
	return ctx.Err()
}

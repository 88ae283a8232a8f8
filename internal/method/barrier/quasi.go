package barrier

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/kkt"
	"github.com/malm-solver/malm/internal/linalg/vec"
)

const (
	// defaultHistory is the number of steps remembered. Each costs two solves an iteration.
	defaultHistory = 10
	// A step that meets no positive curvature (the cosine between it and the change in the
	// gradient is below orthogonal) is credited with leastCurvature times the model's, as
	// Powell proposed, so that the model stays convex.
	orthogonal     = 1e-8
	leastCurvature = 0.2
	// sigmaRange bounds σ and its inverse.
	sigmaRange = 1e8
)

// quasiNewton is a limited-memory BFGS model of the Hessian of the Lagrangian,
//
//	B = σI + Σₖ (aₖaₖᵀ − bₖbₖᵀ).
//
// Only σI enters the sparse matrix. The rest is applied to its solutions one term at a
// time by the Sherman-Morrison formula, so that nothing dense is stored.
type quasiNewton struct {
	sigma          float64
	steps, changes [][]float64 // the pairs (s, y), oldest first; their capacity is the history
	terms          [][]float64 // a₀, b₀, a₁, b₁, …
	solved         [][]float64 // each term times the inverse of the matrix with all earlier terms
	pivots         []float64
	step, change   []float64
	top, rhs       []float64
}

func newQuasiNewton(n, m, history int) *quasiNewton {
	history = cmp.Or(history, defaultHistory)
	vectors := func(count, size int) [][]float64 {
		all := make([][]float64, count)
		for k := range all {
			all[k] = vector(size)
		}
		return all
	}
	return &quasiNewton{
		steps: vectors(history, n), changes: vectors(history, n),
		terms: vectors(2*history, n), solved: vectors(2*history, n+m), pivots: vector(2 * history),
		step: vector(n), change: vector(n), top: vector(n), rhs: vector(n + m),
	}
}

func (q *quasiNewton) forget() {
	q.sigma, q.steps, q.changes, q.terms = 1, q.steps[:0], q.changes[:0], q.terms[:0]
}

// remember notes the gradient of the Lagrangian at the current point, with the trial
// point's multipliers, before the derivatives move on.
func (q *quasiNewton) remember(it *iterate) {
	floats.ScaleTo(q.change, -it.weight, it.gradient)
	it.jacobian.AddMulT(q.change, 1, it.jacValues, it.trial.lambda)
}

// update takes in the step that has just been accepted.
func (q *quasiNewton) update(it *iterate) {
	floats.SubTo(q.step, it.now.v[:it.n], it.trial.v[:it.n])
	floats.AddScaled(q.change, it.weight, it.gradient)
	it.jacobian.AddMulT(q.change, -1, it.jacValues, it.now.lambda)
	predicted := q.top
	q.multiply(predicted, q.step)
	modelled, measured := floats.Dot(q.step, predicted), floats.Dot(q.step, q.change)
	if !(modelled > 0) || !vec.IsFinite(measured) {
		return
	}
	if measured < leastCurvature*modelled && measured <= orthogonal*floats.Norm(q.step, 2)*floats.Norm(q.change, 2) {
		share := (1 - leastCurvature) * modelled / (modelled - measured)
		floats.Scale(share, q.change)
		floats.AddScaled(q.change, 1-share, predicted)
		measured = leastCurvature * modelled
	}
	q.steps, q.changes = pushed(q.steps, q.step), pushed(q.changes, q.change)
	q.sigma = clamp(measured/floats.Dot(q.step, q.step), 1/sigmaRange, sigmaRange)
	q.unroll()
}

// steepest returns the largest curvature that the remembered steps have met.
func (q *quasiNewton) steepest() (largest float64) {
	for k, step := range q.steps {
		largest = larger(largest, maxAbs(q.changes[k])/maxAbs(step))
	}
	return largest
}

// pushed appends a copy of v to a queue, in place of the oldest entry if it is full.
func pushed(queue [][]float64, v []float64) [][]float64 {
	if len(queue) < cap(queue) {
		queue = queue[:len(queue)+1]
	} else {
		oldest := queue[0]
		copy(queue, queue[1:])
		queue[len(queue)-1] = oldest
	}
	copy(queue[len(queue)-1], v)
	return queue
}

// unroll rebuilds the terms from σ and the pairs.
func (q *quasiNewton) unroll() {
	q.terms = q.terms[:0]
	for k, step := range q.steps {
		next := q.terms[:len(q.terms)+2]
		a, b := next[len(next)-2], next[len(next)-1]
		q.multiply(b, step)
		if modelled := floats.Dot(step, b); modelled > 0 {
			floats.Scale(1/math.Sqrt(modelled), b)
			floats.ScaleTo(a, 1/math.Sqrt(floats.Dot(step, q.changes[k])), q.changes[k])
			q.terms = next
		}
	}
}

func termSign(k int) float64 { return float64(1 - 2*(k%2)) }

// multiply sets dst to B·x.
func (q *quasiNewton) multiply(dst, x []float64) {
	floats.ScaleTo(dst, q.sigma, x)
	for k, term := range q.terms {
		floats.AddScaled(dst, termSign(k)*floats.Dot(term, x), term)
	}
}

// factor is System.Factor with B for the Hessian.
func (q *quasiNewton) factor(ctx context.Context, system *kkt.System, top, bottom []float64) bool {
	copy(q.top, top)
	floats.AddConst(q.sigma, q.top)
	if !system.Factor(ctx, q.top, bottom) {
		return false
	}
	for k, term := range q.terms {
		copy(q.rhs, term)
		system.Solve(q.solved[k], q.rhs, kkt.Accurate)
		q.allowFor(k, q.solved[k])
		q.pivots[k] = termSign(k) + floats.Dot(term, q.solved[k][:len(term)])
		if !(termSign(k)*q.pivots[k] > 0) { // rounding has cost the model its convexity
			q.terms = q.terms[:k-k%2]
			break
		}
	}
	return true
}

// solve is System.Solve with B for the Hessian.
func (q *quasiNewton) solve(system *kkt.System, dst, rhs []float64) float64 {
	residual := system.Solve(dst, rhs, kkt.Accurate)
	q.allowFor(len(q.terms), dst)
	return residual
}

// allowFor turns a solution with σI into one with the first count terms as well.
func (q *quasiNewton) allowFor(count int, x []float64) {
	for k, term := range q.terms[:count] {
		floats.AddScaled(x, -floats.Dot(term, x[:len(term)])/q.pivots[k], q.solved[k])
	}
}

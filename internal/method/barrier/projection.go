package barrier

import (
	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/vec"
)

// Steps that need only J: towards the rows, along the shortest way that the diagonals define.

// factorRows factors [ top Jᵀ ; J −bottom ].
func (nt *newton) factorRows() bool {
	nt.current = false
	nt.system.Load(nil, nt.it.jacValues)
	return nt.system.Factor(nt.ctx, nt.top[:nt.it.n], nt.bottom)
}

// factorPlainly is factorRows for the Euclidean metric. Soft rows count in proportion to ω.
func (nt *newton) factorPlainly() bool {
	vec.Fill(nt.top, 1)
	for i, omega := range nt.it.omega {
		nt.bottom[i] = omega + plainRho
	}
	for _, i := range nt.it.ranges {
		nt.bottom[i]++
	}
	return nt.factorRows()
}

// towardsRows sets the variables and λ of d to the step that, with the present factors, removes
// the residuals of p. It returns the relative residual of the linear system.
func (nt *newton) towardsRows(d *direction, p *point, tol float64) float64 {
	it, n := nt.it, nt.it.n
	clear(nt.rhs[:n])
	for i, c := range p.c {
		nt.rhs[n+i] = p.v[n+i] - c - it.omega[i]*p.lambda[i]
	}
	residual := nt.system.Solve(nt.solution, nt.rhs, tol)
	clear(d.v[copy(d.v, nt.solution[:n]):])
	d.holdMultipliers()
	floats.ScaleTo(d.lambda, -1, nt.solution[n:])
	for _, i := range it.ranges {
		j := n + int(i)
		d.v[j] = nt.solution[j] / nt.top[j]
	}
	return residual
}

// meetLinearRows removes what inexact steps have left in the linear rows of a solution, with
// the factors of the last step.
func (nt *newton) meetLinearRows() {
	it, d := nt.it, &nt.corrected
	for k := 0; k < 2 && nt.current && it.quasi == nil && it.missesLinearRow(); k++ {
		nt.towardsRows(d, it.now, usable)
		it.clip(d)
		for k, b := range it.bounds {
			d.z[k] = -b.sign * d.v[b.index] * min(it.now.z[k]/it.now.gap[k], nt.sigma[b.index])
			d.falling = larger(d.falling, -d.z[k]/it.now.z[k])
		}
		arrival, allowed := it.arrival, max(nt.settings.Tol, it.scaledError())
		moved := it.try(d, 1) && it.infeasibility(it.trial) < errorGain*it.primalSum && it.accept(d, 1, nt.mu.value)
		if it.arrival = arrival; !moved {
			return
		}
		if it.measure(); it.scaledError() > allowed {
			it.retreat()
			return
		}
	}
}

func (it *iterate) missesLinearRow() bool {
	for k, i := range it.rows {
		if it.omega[k] == 0 && it.user.IsLinear(int(i)) && it.miss(it.now, k) > rounding*it.terms[k] {
			return true
		}
	}
	return false
}

// estimateMultipliers sets λ to the least-squares solution of the stationarity
// equations, or to 0 if that exceeds limit.
func (nt *newton) estimateMultipliers(limit float64) {
	it, n := nt.it, nt.it.n
	clear(it.now.lambda)
	clear(nt.rhs[n:])
	floats.ScaleTo(nt.rhs[:n], -1, it.gradient)
	for k, b := range it.bounds {
		nt.rhs[b.index] += b.sign * b.weight * it.now.z[k]
	}
	if it.m == 0 || maxAbs(nt.rhs) == 0 {
		return
	}
	if nt.factorPlainly() && nt.system.Solve(nt.solution, nt.rhs, usable) <= usable && maxAbs(nt.solution[n:]) <= limit {
		floats.ScaleTo(it.now.lambda, -1, nt.solution[n:])
	}
}

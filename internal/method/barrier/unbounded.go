package barrier

import (
	"math"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
)

// horizon is what counts as infinite in one solve, in the user's units.
type horizon struct {
	objective, variable float64
	start, unit         float64 // the objective's first value, and its first unit
	mark, markReach     float64 // the objective and the reach, when that had last grown tenfold
	falls               int     // such marks in a row at which the objective had fallen
}

// survey takes the sizes that later points are compared with from the start.
func (t *termination) survey() {
	it := t.it
	f, unit := it.now.f/it.objectiveScale, 1/it.objectiveScale
	t.horizon = horizon{
		objective: huge * max(1, unit, math.Abs(f)), variable: huge * max(1, maxAbs(it.origin), maxAbs(it.varScale)),
		start: f, unit: unit, mark: f,
	}
	t.horizon.markReach = t.reach(it.now)
	t.startSlope = 0
	for j, g := range it.gradient {
		t.startSlope = larger(t.startSlope, math.Abs(g)*unit/it.varScale[j])
	}
}

// reach returns the largest variable of p as a share of infinity.
func (t *termination) reach(p *point) float64 {
	far := 0.0
	for j, unit := range t.it.varScale {
		far = larger(far, math.Abs(p.v[j])*unit)
	}
	return far / t.horizon.variable
}

func (t *termination) isFarDown(f float64) bool { return f < -t.horizon.objective*t.it.objectiveScale }

// isUnbounded reports whether the current point meets the rows on a way along which the
// objective falls without end.
func (t *termination) isUnbounded() bool {
	return (t.isFarDown(t.it.now.f) || t.fallsFarOut()) && t.meetsRows(t.it.now, 1) || t.fallsIntoBound()
}

// fallsFarOut reports whether a variable has passed infinity with the objective still falling in
// step with it, as −log x does. One that the barrier alone drives out leaves the objective as it is.
func (t *termination) fallsFarOut() bool {
	it, h := t.it, &t.horizon
	f, reach := it.now.f/it.objectiveScale, it.farthest/h.variable
	if growth := reach / h.markReach; growth < 1 || growth > rayGrowth {
		fallPerDecade := (h.mark - f) / math.Log10(growth)
		if h.falls++; growth < 1 || !(fallPerDecade > vanishing*max(roughly*h.unit, math.Abs(h.start-f))) {
			h.falls = 0
		}
		h.mark, h.markReach = f, reach
	}
	return reach > 1 && h.falls >= patience
}

// fallsIntoBound reports whether the objective is −∞ on bounds that the point has all but
// reached, as log x is, and the rows hold there.
func (t *termination) fallsIntoBound() bool {
	it, found := t.it, false
	if it.steepest <= roughly*unrelated {
		return false
	}
	for k, b := range it.bounds {
		if j := int(b.index); it.now.gap[k] < 1/unrelated && j < it.n && b.sign*it.gradient[j] > roughly*unrelated {
			if !found {
				it.trial.set(&it.now.primalDual)
			}
			it.trial.v[j], found = b.value, true
		}
	}
	if !found || it.evaluate(it.trial) || !math.IsInf(it.trial.f, -1) || !vec.AllFinite(it.trial.c) {
		return false
	}
	for i, omega := range it.omega {
		if omega == 0 && it.miss(it.trial, i) > t.settings.Tol*it.terms[i] {
			return false
		}
	}
	return true
}

// meetsRows reports whether p meets the rows, allowing for rounding in terms that are
// growth times as large as the current point's.
func (t *termination) meetsRows(p *point, growth float64) bool {
	it := t.it
	for i, c := range p.c {
		excess := nlp.Excess(c+it.omega[i]*p.lambda[i], it.lower[it.n+i], it.upper[it.n+i])
		if !(math.Abs(excess) <= t.settings.AcceptableMiss()*min(1, t.scaler.magnification(i))+rounding*growth*it.terms[i]) {
			return false
		}
	}
	return true
}

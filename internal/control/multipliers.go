package control

import (
	"math"

	"github.com/malm-solver/malm/internal/control/poly"
	"github.com/malm-solver/malm/internal/nlp"
)

// multipliers are those of a transcription in the user's units, in a form that
// carries over to any other mesh.
type multipliers struct {
	mesh []float64
	// paths holds each path row's multiplier per unit of time, without the modes of
	// the scheme's degree and above: those are the discretisation error over ω.
	paths []curve
	// bounds holds the multiplier of each coefficient of each field. They are masses,
	// not values. Two elements that share a coefficient take half each.
	bounds        []curve
	statics, rows []float64 // of the bounds on static unknowns; of the static rows
}

// trajectory returns the states and controls at a point of the transcription.
func (tr *transcription) trajectory(x []float64) *Trajectory {
	pl := tr.start.plan
	t := &Trajectory{plan: pl, mesh: tr.start.mesh}
	for k := range pl.unknowns {
		t.statics = append(t.statics, x[tr.static(k)]*tr.staticUnits[k])
	}
	t.times = pl.times(t.mesh, t.statics)
	for v := range pl.Variables {
		t.curves = append(t.curves, tr.gather(v, x, tr.units[v]))
	}
	return t
}

// gather returns factor times the entries of x that belong to a field.
func (tr *transcription) gather(field int, x []float64, factor float64) curve {
	c := newCurve(tr.fields[field].degree, tr.elements)
	for e := range tr.elements {
		for j := range c.on(e) {
			c.on(e)[j] = factor * x[tr.coefficient(field, e, j)]
		}
	}
	return c
}

// multipliersOf returns those of a solution, whose trajectory is t.
func (tr *transcription) multipliersOf(solution nlp.Point, t *Trajectory) *multipliers {
	pl := t.plan
	m := &multipliers{mesh: t.mesh, paths: make([]curve, len(pl.paths))}
	density := make([]float64, len(tr.rows.Points))
	for i := range pl.paths {
		if pl.paths[i].isLimit() {
			continue
		}
		power := tr.stretchPower(&pl.paths[i])
		m.paths[i] = newCurve(tr.degree-1, tr.elements)
		for e := range tr.elements {
			stretch := math.Pow(t.length(e)/tr.start.length(e), power-1)
			for q := range density {
				density[q] = solution.Lambda[tr.sample(i, e, q)] * stretch * tr.gain(i, e, q) / (tr.costGain * tr.weight(e, q))
			}
			tr.rows.fit[tr.degree-1].Apply(m.paths[i].on(e), density)
		}
	}
	for k, f := range tr.fields {
		c := tr.gather(k, solution.Z, 1/(tr.costGain*tr.units[k]))
		for e := 1; e < tr.elements && f.continuous; e++ {
			c.on(e - 1)[f.degree] /= 2
			c.on(e)[0] /= 2
		}
		m.bounds = append(m.bounds, c)
	}
	for k, unit := range tr.staticUnits {
		m.statics = append(m.statics, solution.Z[tr.static(k)]/(tr.costGain*unit))
	}
	for k, gain := range tr.staticGains {
		m.rows = append(m.rows, solution.Lambda[tr.staticRow(k)]*gain/tr.costGain)
	}
	return m
}

// warmStart returns the transcription's start, with multipliers from any mesh.
func (tr *transcription) warmStart(m *multipliers) nlp.Point {
	pl, mesh := tr.start.plan, tr.start.mesh
	p := nlp.Point{X: tr.Start, Lambda: make([]float64, len(tr.Omega)), Z: make([]float64, len(tr.Start))}
	for k := range tr.fields {
		masses := spread(m.bounds[k], m.mesh, mesh)
		for e := range tr.elements {
			for j, mass := range masses.on(e) {
				p.Z[tr.coefficient(k, e, j)] += mass * tr.costGain * tr.units[k]
			}
		}
	}
	for i := range pl.paths {
		if pl.paths[i].isLimit() {
			tr.balanceSlack(p, i)
			continue
		}
		density := m.paths[i].moved(m.mesh, mesh, &tr.checks)
		for e := range tr.elements {
			for q, basis := range tr.rows.values[density.degree] {
				p.Lambda[tr.sample(i, e, q)] = tr.rowMultiplier(poly.Dot(basis, density.on(e)), i, e, q)
			}
		}
	}
	for k, unit := range tr.staticUnits {
		p.Z[tr.static(k)] = m.statics[k] * tr.costGain * unit
	}
	for k, gain := range tr.staticGains {
		p.Lambda[tr.staticRow(k)] = m.rows[k] * tr.costGain / gain
	}
	return p
}

// balanceSlack gives the samples of a path inequality the multipliers that balance
// those of its slack's bounds.
func (tr *transcription) balanceSlack(p nlp.Point, i int) {
	for e := range tr.elements {
		for j, weights := range tr.limits.fit[tr.degree] {
			for q, w := range weights {
				p.Lambda[tr.sample(i, e, q)] += w * p.Z[tr.coefficient(tr.slacks[i], e, j)]
			}
		}
	}
}

// spread carries masses from one mesh to another. Each mass fills an equal cell of
// its element, and each new cell collects what it covers.
func spread(masses curve, from, to []float64) curve {
	cells := masses.degree + 1
	edge := func(mesh []float64, k int) float64 {
		e := min(k/cells, len(mesh)-2)
		return mesh[e] + (mesh[e+1]-mesh[e])*float64(k-e*cells)/float64(cells)
	}
	moved := newCurve(masses.degree, len(to)-1)
	for i, k := 0, 0; i < len(masses.coefs) && k < len(moved.coefs); {
		overlap := min(edge(from, i+1), edge(to, k+1)) - max(edge(from, i), edge(to, k))
		moved.coefs[k] += masses.coefs[i] * overlap / (edge(from, i+1) - edge(from, i))
		if edge(from, i+1) < edge(to, k+1) {
			i++
		} else {
			k++
		}
	}
	return moved
}

// centre moves the minimum of the penalty of each penalised row from 0 to ωλ, for
// given multipliers. This is the multiplier update of the augmented Lagrangian: the
// residual is then ω times the error in λ, where it was ω times λ.
//
// Only the lowest modes of λ take part. The others are small, and in a DAE of high
// index mostly error, which the plain penalty damps and the update would amplify.
func (tr *transcription) centre(m *multipliers) {
	pl, s := tr.start.plan, &tr.rows
	degree := min(1, tr.degree-1)
	fit, values := poly.Fit(degree, s.Rule), poly.Values(degree, s.Points)
	samples, low := make([]float64, len(s.Points)), make([]float64, degree+1)
	for i, r := range pl.paths {
		if !r.penalised || pl.isFlat() {
			continue
		}
		density := m.paths[i].moved(m.mesh, tr.start.mesh, &tr.checks)
		for e := range tr.elements {
			s.values[density.degree].Apply(samples, density.on(e))
			fit.Apply(low, samples)
			for q, basis := range values {
				k := tr.sample(i, e, q)
				tr.RowLower[k] = pl.sense() * tr.Omega[k] * tr.rowMultiplier(poly.Dot(basis, low), i, e, q)
				tr.RowUpper[k] = tr.RowLower[k]
			}
		}
	}
}

// rowMultiplier returns the multiplier of a sample, given that of its path row per unit of time.
func (tr *transcription) rowMultiplier(density float64, i, e, q int) float64 {
	return density * tr.costGain * tr.weight(e, q) / tr.gain(i, e, q)
}

// costates returns, for each state y, the sum of λ·∂F/∂y′ over the path rows F.
func (m *multipliers) costates(t *Trajectory, sc *scheme, z *sizes) []curve {
	const step = 1e-5 // of a central difference, which is exact where F is linear in y′
	pl, s := t.plan, &sc.rows
	costates := make([]curve, len(pl.Variables))
	for v, variable := range pl.Variables {
		if variable.State {
			costates[v] = newCurve(sc.degree-1, t.elements())
		}
	}
	symbols, values := t.staticSymbols(sc), make([]float64, len(s.Points))
	for i, r := range pl.paths {
		for _, k := range r.symbols {
			if pl.symbols[k].kind != rateSymbol || r.isLimit() {
				continue
			}
			v := pl.symbols[k].index
			for e := range t.elements() {
				for q := range values {
					t.load(r.formula, symbols, e, s, q)
					h := step * max(math.Abs(symbols[k]), z.variables[v]/t.duration())
					symbols[k] += h
					above := r.eval(symbols, pl.Params)
					symbols[k] -= 2 * h
					values[q] = (above - r.eval(symbols, pl.Params)) / (2 * h) * poly.Dot(s.values[sc.degree-1][q], m.paths[i].on(e))
				}
				for j, weights := range s.fit[sc.degree-1] {
					costates[v].on(e)[j] += poly.Dot(weights, values)
				}
			}
		}
	}
	return costates
}

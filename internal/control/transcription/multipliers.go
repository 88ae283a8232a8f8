package transcription

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/control/poly"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
)

// Multipliers are those of a transcription in the user's units, in a form that
// carries over to any other mesh.
type Multipliers struct {
	// The part of the mesh on which each curve of paths and of bounds lives.
	pathNodes, fieldNodes [][]float64
	// paths holds each path row's multiplier per unit of time, without the modes of
	// the scheme's degree and above: those are the discretisation error over ω.
	paths []trajectory.Curve
	// bounds holds the multiplier of each coefficient of each field. They are masses,
	// not values. Coefficients that are one variable take equal parts.
	bounds        []trajectory.Curve
	statics, Rows []float64 // of the bounds on static unknowns; of the static rows
}

// Masses returns the multipliers of the bounds on the coefficients of a field.
func (m *Multipliers) Masses(field int) []float64 { return m.bounds[field].Coefs }

// Trajectory returns the states and controls at a point of the transcription.
func (tr *Transcription) Trajectory(x []float64) *trajectory.Trajectory {
	pl := tr.From.Plan
	t := &trajectory.Trajectory{Plan: pl, Nodes: tr.From.Nodes}
	for k := range pl.Unknowns {
		t.Statics = append(t.Statics, x[tr.static(k)]*tr.staticUnits[k])
	}
	t.Times = pl.Times(t.Nodes, t.Statics)
	for v := range pl.Variables {
		t.Curves = append(t.Curves, tr.gather(v, x, tr.units[v]))
	}
	return t
}

// gather returns factor times the entries of x that belong to a field, on its window.
func (tr *Transcription) gather(field int, x []float64, factor float64) trajectory.Curve {
	s := &tr.fields[field]
	c := trajectory.NewCurve(tr.Fields[field].Degree, s.end-s.first)
	tr.eachCoefficient(field, func(e, j, v int) { c.On(e - s.first)[j] = factor * x[v] })
	return c
}

// MultipliersOf returns those of a solution, whose trajectory is t.
func (tr *Transcription) MultipliersOf(solution nlp.Point, t *trajectory.Trajectory) *Multipliers {
	pl := t.Plan
	m := &Multipliers{paths: make([]trajectory.Curve, len(pl.Paths))}
	density := make([]float64, len(tr.Sampling.Points))
	for i, s := range tr.paths {
		if m.pathNodes = append(m.pathNodes, s.nodes(t.Nodes)); pl.Paths[i].IsLimit() {
			continue
		}
		power := tr.stretchPower(&pl.Paths[i])
		m.paths[i] = trajectory.NewCurve(tr.Degree-1, s.end-s.first)
		for e := s.first; e < s.end; e++ {
			stretch := math.Pow(t.Span(e)/tr.From.Span(e), power-1)
			for q := range density {
				density[q] = solution.Lambda[tr.sample(i, e, q)] * stretch * tr.gain(i, e, q) / (tr.costGain * tr.weight(e, q))
			}
			tr.Sampling.Fit[tr.Degree-1].Apply(m.paths[i].On(e-s.first), density)
		}
	}
	sharers := make([]int32, tr.coefficients)
	for k, s := range tr.fields {
		c := tr.gather(k, solution.Z, 1/(tr.costGain*tr.units[k]))
		tr.eachCoefficient(k, func(_, _, v int) { sharers[v]++ })
		tr.eachCoefficient(k, func(e, j, v int) { c.On(e - s.first)[j] /= float64(sharers[v]) })
		m.bounds, m.fieldNodes = append(m.bounds, c), append(m.fieldNodes, s.nodes(t.Nodes))
	}
	for k, unit := range tr.staticUnits {
		m.statics = append(m.statics, solution.Z[tr.static(k)]/(tr.costGain*unit))
	}
	for k, gain := range tr.staticGains {
		m.Rows = append(m.Rows, solution.Lambda[tr.staticRow(k)]*gain/tr.costGain)
	}
	return m
}

// WarmStart returns the transcription's start, with multipliers from any mesh.
func (tr *Transcription) WarmStart(m *Multipliers) nlp.Point {
	pl, mesh := tr.From.Plan, tr.From.Nodes
	p := nlp.Point{X: tr.Start, Lambda: make([]float64, len(tr.Omega)), Z: make([]float64, len(tr.Start))}
	for k, s := range tr.fields {
		masses := spread(m.bounds[k], m.fieldNodes[k], s.nodes(mesh))
		tr.eachCoefficient(k, func(e, j, v int) { p.Z[v] += masses.On(e - s.first)[j] * tr.costGain * tr.units[k] })
	}
	for i, s := range tr.paths {
		if pl.Paths[i].IsLimit() {
			tr.balanceSlack(p, i)
			continue
		}
		density := m.paths[i].Moved(m.pathNodes[i], s.nodes(mesh), tr.Degree-1, &tr.Checks)
		for e := s.first; e < s.end; e++ {
			for q, basis := range tr.Sampling.Values[density.Degree] {
				p.Lambda[tr.sample(i, e, q)] = tr.rowMultiplier(poly.Dot(basis, density.On(e-s.first)), i, e, q)
			}
		}
	}
	integrals := len(tr.staticUnits) - len(pl.Unknowns)
	for k, z := range padded(m.statics, len(pl.Statics), len(tr.staticUnits), integrals) {
		p.Z[tr.static(k)] = z * tr.costGain * tr.staticUnits[k]
	}
	for k, lambda := range padded(m.Rows, len(pl.Points), len(tr.staticGains), integrals) {
		p.Lambda[tr.staticRow(k)] = lambda * tr.costGain / tr.staticGains[k]
	}
	for _, d := range tr.dampers {
		for _, t := range d.terms {
			p.Lambda[d.row] -= pl.Sense() * t.Coef * tr.Start[t.Var] / tr.Omega[d.row]
		}
	}
	return p
}

// padded returns n multipliers of static unknowns or rows. Those of the user come first, and those of the
// integrals last. The ones between belong to the timeline, and are 0 if that has gained switches.
func padded(values []float64, user, n, integrals int) []float64 {
	if len(values) == n {
		return values
	}
	return slices.Concat(values[:user], make([]float64, n-user-integrals), values[len(values)-integrals:])
}

// balanceSlack gives the samples of a path inequality the multipliers that balance
// those of its slack's bounds.
func (tr *Transcription) balanceSlack(p nlp.Point, i int) {
	for e := tr.paths[i].first; e < tr.paths[i].end; e++ {
		for j, weights := range tr.Limits.Fit[tr.Degree] {
			for q, w := range weights {
				p.Lambda[tr.sample(i, e, q)] += w * p.Z[tr.coefficient(tr.Slacks[i], e, j)]
			}
		}
	}
}

// spread carries masses from one mesh to another. Each mass fills an equal cell of
// its element, and each new cell collects what it covers.
func spread(masses trajectory.Curve, from, to []float64) trajectory.Curve {
	cells := masses.Degree + 1
	edge := func(mesh []float64, k int) float64 {
		e := min(k/cells, len(mesh)-2)
		return mesh[e] + (mesh[e+1]-mesh[e])*float64(k-e*cells)/float64(cells)
	}
	moved := trajectory.NewCurve(masses.Degree, len(to)-1)
	for i, k := 0, 0; i < len(masses.Coefs) && k < len(moved.Coefs); {
		overlap := min(edge(from, i+1), edge(to, k+1)) - max(edge(from, i), edge(to, k))
		moved.Coefs[k] += masses.Coefs[i] * overlap / (edge(from, i+1) - edge(from, i))
		if edge(from, i+1) < edge(to, k+1) {
			i++
		} else {
			k++
		}
	}
	return moved
}

// Centre moves the minimum of the penalty of each penalised row from 0 to ωλ, for
// given multipliers. This is the multiplier update of the augmented Lagrangian: the
// residual is then ω times the error in λ, where it was ω times λ.
//
// Only the lowest modes of λ take part. The others are small, and in a DAE of high
// index mostly error, which the plain penalty damps and the update would amplify.
func (tr *Transcription) Centre(m *Multipliers) {
	pl, s := tr.From.Plan, &tr.Sampling
	degree := min(1, tr.Degree-1)
	fit, values := poly.Fit(degree, s.Rule), poly.Values(degree, s.Points)
	samples, low := make([]float64, len(s.Points)), make([]float64, degree+1)
	for i, r := range pl.Paths {
		if !r.Penalised || pl.IsFlat() {
			continue
		}
		on := &tr.paths[i]
		density := m.paths[i].Moved(m.pathNodes[i], on.nodes(tr.From.Nodes), tr.Degree-1, &tr.Checks)
		for e := on.first; e < on.end; e++ {
			s.Values[density.Degree].Apply(samples, density.On(e-on.first))
			fit.Apply(low, samples)
			for q, basis := range values {
				k := tr.sample(i, e, q)
				tr.RowLower[k] = pl.Sense() * tr.Omega[k] * tr.rowMultiplier(poly.Dot(basis, low), i, e, q)
				tr.RowUpper[k] = tr.RowLower[k]
			}
		}
	}
}

// rowMultiplier returns the multiplier of a sample, given that of its path row per unit of time.
func (tr *Transcription) rowMultiplier(density float64, i, e, q int) float64 {
	return density * tr.costGain * tr.weight(e, q) / tr.gain(i, e, q)
}

// Costates returns, for each state y, the sum of λ·∂F/∂y′ over the path rows F.
func (m *Multipliers) Costates(t *trajectory.Trajectory, sc *trajectory.Scheme, z *trajectory.Sizes) []trajectory.Curve {
	const step = 1e-5 // of a central difference, which is exact where F is linear in y′
	pl, s := t.Plan, &sc.Sampling
	costates := make([]trajectory.Curve, len(pl.Variables))
	for v, variable := range pl.Variables {
		if variable.State {
			costates[v] = trajectory.NewCurve(sc.Degree-1, t.Elements())
		}
	}
	symbols, values := t.StaticSymbols(sc), make([]float64, len(s.Points))
	for i, r := range pl.Paths {
		for _, k := range r.Symbols {
			if pl.Symbols[k].Kind != problem.RateSymbol || r.IsLimit() {
				continue
			}
			v := pl.Symbols[k].Index
			first, end := t.In(r.During)
			for e := first; e < end; e++ {
				for q := range values {
					t.Load(r.Formula, symbols, e, s, q)
					h := step * max(math.Abs(symbols[k]), z.Variables[v]/t.Duration())
					symbols[k] += h
					above := r.Eval(symbols, pl.Params)
					symbols[k] -= 2 * h
					values[q] = (above - r.Eval(symbols, pl.Params)) / (2 * h) * poly.Dot(s.Values[sc.Degree-1][q], m.paths[i].On(e-first))
				}
				for j, weights := range s.Fit[sc.Degree-1] {
					costates[v].On(e)[j] += poly.Dot(weights, values)
				}
			}
		}
	}
	return costates
}

// CostErrors returns the errors in the cost that follow from the multipliers: what the
// residuals are worth, and what keeping off the bounds costs.
func (tr *Transcription) CostErrors(s *nlp.Solution) (bias, barrier float64) {
	pl := tr.From.Plan
	slack := func(multiplier, value, lower, upper float64) {
		if gap := min(value-lower, upper-value); vec.IsFinite(gap) {
			barrier += math.Abs(multiplier * gap)
		}
	}
	for i, r := range pl.Paths {
		sum := 0.0
		for e := tr.paths[i].first; e < tr.paths[i].end && r.Omega == 0; e++ {
			for q := range tr.StencilOf(&r).Points {
				sum += s.Lambda[tr.sample(i, e, q)] * s.Rows[tr.sample(i, e, q)]
			}
		}
		bias += math.Abs(sum)
	}
	for k := tr.staticRow(0); k < len(s.Rows); k++ {
		if tr.Omega[k] == 0 {
			slack(s.Lambda[k], s.Rows[k], tr.RowLower[k], tr.RowUpper[k])
		}
	}
	for j, x := range s.X {
		slack(s.Z[j], x, tr.Lower[j], tr.Upper[j])
	}
	return bias / tr.costGain, barrier / tr.costGain
}

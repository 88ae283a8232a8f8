package tangent

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/linalg/vec"
)

// Sensitivity holds the derivatives of a solution with respect to a param. One that does not exist is NaN.
type Sensitivity struct {
	Param     string
	Objective float64   // as written, without penalties
	X         []float64 // of the variables, or of the static unknowns of a problem in time
	Warning   string    // why some are NaN
}

// Sensitivities differentiates a solution with respect to each param. Its only error is that of ctx.
func Sensitivities(ctx context.Context, at Solved, params []Param) ([]Sensitivity, error) {
	s, flat, fault := prepare(ctx, at)
	all := make([]Sensitivity, len(params))
	for k, p := range params {
		err := fault
		if err == nil {
			all[k], err = s.sensitivity(ctx, p, flat)
		}
		if err != nil {
			_, count := at.unknowns()
			all[k] = Missing(p.Name, count, err)
		}
	}
	return all, ctx.Err()
}

// Missing returns the sensitivity of a number of unknowns that has no derivatives, for a reason.
func Missing(param string, unknowns int, reason error) Sensitivity {
	cause, _, _ := strings.Cut(reason.Error(), "\n")
	return Sensitivity{
		Param: param, Objective: math.NaN(), X: slices.Repeat([]float64{math.NaN()}, unknowns),
		Warning: fmt.Sprintf("there are no derivatives with respect to %s: %s", param, cause),
	}
}

// prepare factors the Newton matrix on the active rows, and marks the variables that it leaves open.
//
// On a mesh, some bound is always half active at the end of an arc. That is no corner of the problem
// in time, so bounds along the path stay as the barrier has them.
func prepare(ctx context.Context, at Solved) (*system, []bool, error) {
	l, err := newLocal(at)
	if err != nil {
		return nil, nil, err
	}
	s, err := newSystem(l, l.problem.Hessian)
	if err != nil {
		return nil, nil, err
	}
	s.equilibrate()
	if err = s.findActive(ctx, l.isUsers); err != nil {
		return nil, nil, err
	}
	creeping := make([]bool, l.n)
	if l.evaluate(); at.Mesh == nil {
		s.equilibrate()
		if creeping, err = s.polish(ctx); err != nil {
			return nil, nil, err
		}
	}
	if err = s.factorNewton(ctx); err != nil {
		return nil, nil, err
	}
	flat, err := s.findFlat(ctx)
	for j := range flat {
		flat[j] = flat[j] || creeping[j]
	}
	return s, flat, err
}

// negligible is the share of a change that may be put down to the errors of the solution and of the differences.
const negligible = 1e-5

// noise returns what is negligible beside the change that a param makes, or beside a small share of the whole solution.
func (s *system) noise(rhs []float64, p Param) float64 {
	return negligible * (largest(rhs) + s.extent()*relativeStep*relativeStep/p.Step())
}

// namesOf names those of the user's unknowns that are marked.
func (l *local) namesOf(marks []bool) (names []string) {
	first, count := l.unknowns()
	for j := first; j < first+count; j++ {
		if marks[j] {
			names = append(names, l.Model.Names.Var(j))
		}
	}
	return names
}

func (s *system) sensitivity(ctx context.Context, p Param, flat []bool) (Sensitivity, error) {
	rates, err := s.rates(p)
	if err != nil {
		return Sensitivity{}, err
	}
	last := len(rates) - 1
	rhs := s.against(rates[:last])
	noise := s.noise(rhs, p)
	u, err := s.follow(ctx, rhs, noise)
	if err != nil {
		return Sensitivity{}, err
	}
	dx, _ := s.inModelUnits(u)
	for k, j := range s.bounded {
		if i := s.rows + k; s.grips[i] == firm {
			dx[j] = 0 - rates[s.n+i] // without rounding
		}
	}
	first, count := s.unknowns()
	d := Sensitivity{Param: p.Name, X: dx[first:][:count], Objective: s.Model.Sense()*(rates[last]+floats.Dot(s.gradient, dx)) + 0}
	if names := s.weakRowsMoved(dx, rates[s.n:], noise); names != nil {
		vec.Fill(d.X, math.NaN())
		for i, g := range s.grips {
			if g == soft && s.isUsers(i) { // only the objective with its penalties is sure to be smooth
				d.Objective = math.NaN()
			}
		}
		d.Warning = fmt.Sprintf("the variables have no derivatives with respect to %s: they respond differently to a rise and to a fall, because of what is active with a multiplier of 0: %s",
			p.Name, listed(names))
		return d, nil
	}
	for j := range d.X {
		if flat[first+j] {
			d.X[j] = math.NaN()
		}
	}
	if open := s.namesOf(flat); open != nil {
		d.Warning = fmt.Sprintf("there is no derivative of %s with respect to %s: the solution is not isolated, or the objective has no curvature there", listed(open), p.Name)
	}
	return d, nil
}

// follow solves the system as if it had no faint entries, and no ω on exact rows, by moving their terms to
// the right. What that does not cure is a change which no step of the solution can make up for.
func (s *system) follow(ctx context.Context, rhs []float64, noise float64) (u []float64, err error) {
	const rounds = 3
	u = make([]float64, len(rhs))
	moved, unmet := slices.Clone(rhs), make([]float64, len(rhs))
	for range rounds {
		before := u
		if u, err = s.solve(ctx, moved); err != nil {
			return nil, err
		}
		for k := range u {
			switch {
			case k < s.n:
				unmet[k] = s.damping * (u[k] - before[k])
			case s.grips[k-s.n] == firm:
				unmet[k] = -faint * (u[k] - before[k])
			case s.isExact(k - s.n):
				moved[k] -= s.bottom[k-s.n] * (u[k] - before[k])
			}
		}
		if s.Mesh == nil && largest(unmet) <= negligible*noise {
			return u, nil
		}
		floats.Add(moved, unmet)
	}
	var torn []string
	for i, miss := range unmet[s.n:] {
		if math.Abs(miss) > noise && s.isUsers(i) {
			torn = append(torn, s.rowName(i))
		}
	}
	switch {
	case torn != nil:
		return nil, fmt.Errorf("it pulls apart active constraints that now agree: %s", listed(torn))
	case largest(unmet) > noise:
		return nil, errTilted
	}
	return u, nil
}

// weakRowsMoved names the weakly active rows that a step takes off their bounds. If there are none, it
// makes no difference whether they hold.
func (s *system) weakRowsMoved(dx, rates []float64, noise float64) (names []string) {
	moves := make([]float64, len(s.c))
	s.pattern.Mul(moves, s.jacobian, dx)
	for i, g := range s.grips {
		if g == weak && math.Abs(moves[i]+rates[i]) > s.largestIn(i)*noise {
			names = append(names, s.rowName(i))
		}
	}
	return names
}

// listed joins the first few of some names.
func listed(names []string) string {
	const most = 8
	if len(names) > most {
		names = append(names[:most:most], fmt.Sprintf("%d more", len(names)-most))
	}
	last := len(names) - 1
	if last == 0 {
		return names[0]
	}
	return strings.Join(names[:last], ", ") + " and " + names[last]
}

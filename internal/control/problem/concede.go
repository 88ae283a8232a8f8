package problem

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/model/expr"
)

// Concession says which hard constraints the closest trajectory may violate. An
// engineer wants one that starts where the system starts and obeys its equations,
// so each is tried only if the one before leaves no trajectory at all.
type Concession int

// The concessions, each of which includes those before it.
const (
	MissTargets    Concession = iota // static rows other than initial conditions
	MissLimits                       // also path inequalities
	MissStart                        // also initial conditions
	MissEverything                   // also the equations
)

// Conceding returns a plan in which the conceded constraints are soft, with one ω.
func (pl *Plan) Conceding(c Concession, omega float64) *Plan {
	soft := *pl
	soft.Paths, soft.Points = slices.Clone(pl.Paths), slices.Clone(pl.Points)
	for k := range soft.Points {
		if r := &soft.Points[k]; r.Omega == 0 && (c >= MissStart || !pl.IsInitial(r)) {
			r.Omega = omega
		}
	}
	for i := range soft.Paths {
		if r := &soft.Paths[i]; r.IsLimit() && c >= MissLimits || r.Penalised && c == MissEverything {
			r.Omega, r.Penalised, r.Positional = omega, false, false
		}
	}
	return &soft
}

// WithoutCost drops the objective, and the user's soft constraints, from a plan that
// Conceding has made of original.
func (pl *Plan) WithoutCost(original *Plan) *Plan {
	pl.Cost = NewFormula(pl.Problem, expr.Zero)
	drop := func(rows, originals []Row) {
		for i, r := range originals {
			// Equations that Settings.Omega has softened still define the trajectory.
			if r.Omega > 0 && !pl.Reads(r.Formula, RateSymbol) {
				rows[i].Lower, rows[i].Upper = math.Inf(-1), math.Inf(1)
			}
		}
	}
	drop(pl.Points, original.Points)
	drop(pl.Paths, original.Paths)
	return pl
}

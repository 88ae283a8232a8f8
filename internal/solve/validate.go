package solve

import (
	"fmt"
	"math"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
)

// checkProblem refuses bounds and values of ω that mean nothing.
func checkProblem(p *nlp.Problem) error {
	for j, lower := range p.Lower {
		if !leavesRoom(lower, p.Upper[j]) {
			return fmt.Errorf("variable %s has bounds [%g, %g], which no number lies in", p.Names.Var(j), lower, p.Upper[j])
		}
	}
	for i, lower := range p.RowLower {
		if !leavesRoom(lower, p.RowUpper[i]) {
			return fmt.Errorf("constraint %s has bounds [%g, %g], which no number lies in", p.Names.Row(i), lower, p.RowUpper[i])
		}
		if omega := p.Omega[i]; !(omega >= 0 && omega <= math.MaxFloat64) {
			return fmt.Errorf("constraint %s has omega %g; want a positive number, or 0 for a hard constraint", p.Names.Row(i), omega)
		}
	}
	return nil
}

func leavesRoom(lower, upper float64) bool {
	return lower <= upper && lower <= math.MaxFloat64 && upper >= -math.MaxFloat64
}

// checkStart refuses a start of the wrong size, or with entries that are not finite.
func checkStart(p *nlp.Problem, start nlp.Point) error {
	n, m := p.Size()
	if len(start.X) != n || start.Z != nil && len(start.Z) != n || start.Lambda != nil && len(start.Lambda) != m {
		return fmt.Errorf("the start has %d variables, %d bound multipliers and %d constraint multipliers; the model has %d variables and %d constraints",
			len(start.X), len(start.Z), len(start.Lambda), n, m)
	}
	if j := vec.FirstNotFinite(start.X); j >= 0 {
		return fmt.Errorf("variable %s starts at %g; want a finite number", p.Names.Var(j), start.X[j])
	}
	if j := vec.FirstNotFinite(start.Z); j >= 0 {
		return fmt.Errorf("the bound multiplier of %s starts at %g; want a finite number", p.Names.Var(j), start.Z[j])
	}
	if i := vec.FirstNotFinite(start.Lambda); i >= 0 {
		return fmt.Errorf("the multiplier of %s starts at %g; want a finite number", p.Names.Row(i), start.Lambda[i])
	}
	return nil
}

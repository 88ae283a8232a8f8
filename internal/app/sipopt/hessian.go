package sipopt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/malm-solver/malm/internal/input/ampl"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/solve/tangent"
)

// readOrder returns the variables that the suffix red_hessian numbers, in that order.
func readOrder(f *ampl.File) (variables []int, err error) {
	places := f.Suffix(ampl.OnVars, "red_hessian")
	for j, place := range places {
		if place != 0 {
			variables = append(variables, j)
		}
	}
	slices.SortStableFunc(variables, func(a, b int) int { return cmp.Compare(places[a], places[b]) })
	switch {
	case variables == nil:
		return nil, errors.New("compute_red_hessian needs the suffix red_hessian on the independent variables, and none has it")
	case len(variables) > tangent.MostUnknowns:
		return nil, fmt.Errorf("%d variables have the suffix red_hessian; the limit is %d", len(variables), tangent.MostUnknowns)
	}
	return variables, nil
}

// addReducedHessian prints what sIPOPT calls so: the inverse of the reduced Hessian. Its column j is the
// response of the solution to a slope along variable j.
func (q *Request) addReducedHessian(ctx context.Context, at tangent.Solved, r *Reply) {
	var slopes []tangent.Param
	for _, j := range q.reduced {
		slopes = append(slopes, tangent.Param{
			Name: "a slope along " + q.model.Names.Var(j),
			At:   func(slope float64) (*model.Model, error) { return tilted(q.model, j, slope), nil },
		})
	}
	columns, _ := tangent.Sensitivities(ctx, at, slopes) // an interruption is in their warnings
	n := len(q.reduced)
	inverse := mat.NewSymDense(n, nil)
	lines := []string{fmt.Sprintf(`DenseSymMatrix "RedHessian unscaled" of dimension %d (only lower triangular part printed):`, n)}
	for j, column := range columns {
		for i := j; i < n; i++ {
			entry := column.X[q.reduced[i]]
			if !vec.IsFinite(entry) {
				r.Warnings = append(r.Warnings, "the reduced Hessian has no inverse: "+column.Warning)
				return
			}
			inverse.SetSym(j, i, entry)
			lines = append(lines, fmt.Sprintf("RedHessian unscaled[%5d,%5d]=%23.16e", i, j, entry))
		}
	}
	var eigen mat.EigenSym
	if q.options.Eigenvalues && eigen.Factorize(inverse, true) {
		var vectors mat.Dense
		eigen.VectorsTo(&vectors)
		for k, value := range eigen.Values(nil) {
			lines = append(lines, fmt.Sprintf("Eigenvalues of reduced hessian matrix[%5d]=%23.16e", k+1, value))
		}
		for k := range n * n {
			lines = append(lines, fmt.Sprintf("Eigenvectors of reduced hessian matrix[%5d,%5d]=%23.16e", k%n, k/n, vectors.At(k%n, k/n)))
		}
	}
	r.Lines = lines
}

package solve

import (
	"cmp"
	"context"
	"slices"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/ad"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve/diagnose"
	"github.com/malm-solver/malm/internal/solve/lift"
)

// Compile returns m as it is written, with its derivatives, for callers that evaluate it
// themselves. It shares the bounds of m.
func Compile(m *model.Model, s nlp.Settings) (*nlp.Problem, error) {
	compiled, err := ad.Compile(m, compileOptions(s))
	if err != nil {
		return nil, err
	}
	return &compiled.Problem, nil
}

// Check examines m at its guess, without solving it.
func Check(m *model.Model, s nlp.Settings) (*diagnose.Report, error) {
	compiled, x, err := lift.Compile(m, ad.Options{Threads: s.Threads}, m.Start)
	if err != nil {
		return nil, err
	}
	return diagnose.Check(m, &compiled.Problem, x), nil
}

// Redundant finds the rows of m that add nothing at a solution.
func Redundant(ctx context.Context, m *model.Model, a *Answer, s nlp.Settings) (*diagnose.Redundancy, error) {
	s.LimitedMemory = true // no second derivatives, which alone would need lifting
	p, err := Compile(m, s)
	if err != nil {
		return nil, err
	}
	p.RowLower, p.RowUpper = a.Bounds.RowLower, a.Bounds.RowUpper
	return diagnose.Redundant(ctx, p, &a.Solution, s)
}

// diagnose names the rows and bounds at odds in an inconsistent answer. They are those of the
// problem as written, or of the branch of it that the answer lies on, if that is not nil.
func (s *Solver) diagnose(a *Answer, branch *model.Model) error {
	p, at := s.written, a.Solution
	n, m := s.outline.Size()
	if p == nil {
		compiled, x, err := lift.Compile(cmp.Or(branch, s.model), compileOptions(s.settings), a.X)
		if err != nil {
			return err
		}
		p, at.X, at.Rows = &compiled.Problem, x, slices.Concat(a.Rows, make([]float64, len(x)-n))
	}
	a.Conflicts = slices.DeleteFunc(diagnose.Conflicts(p, &at, s.settings.Tol), func(c nlp.Conflict) bool { return !c.Bound && c.Index >= m })
	a.Global = branch == nil && diagnose.Global(p, a.Conflicts)
	if !a.Global && a.Reason == "" {
		a.Reason = "that is a local finding, so another guess may do better"
	}
	return nil
}

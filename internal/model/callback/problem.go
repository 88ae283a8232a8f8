// Package callback turns a user's Go functions into an nlp.Problem. It checks their
// sizes and patterns, contains their panics, estimates the derivatives that are
// missing, and verifies those that are not.
package callback

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model/symbol"
	"github.com/malm-solver/malm/internal/nlp"
)

// Problem has the fields of the public Problem, which documents them.
type Problem struct {
	Guess        []float64
	Lower, Upper []float64

	Objective func(x []float64) float64
	Maximize  bool
	Gradient  func(dst, x []float64)

	Constraints                      func(dst, x []float64)
	ConstraintLower, ConstraintUpper []float64
	Omega                            []float64

	Jacobian        func(dst, x []float64)
	JacobianPattern [][2]int

	Hessian        func(dst, x []float64, sigma float64, weights []float64)
	HessianPattern [][2]int

	VarNames, ConstraintNames []string
}

func (p *Problem) size() (n, m int) {
	return len(p.Guess), max(len(p.ConstraintLower), len(p.ConstraintUpper))
}

// checkFunctions reports whether the functions that p has make sense together.
func (p *Problem) checkFunctions() error {
	n, m := p.size()
	switch {
	case n == 0:
		return errors.New("the Guess is empty; its length sets the number of variables")
	case p.Objective == nil && p.Constraints == nil:
		return errors.New("the problem has neither Objective nor Constraints")
	case p.Objective == nil && p.Gradient != nil:
		return errors.New("the problem has a Gradient but no Objective")
	case p.Constraints == nil && (m > 0 || p.Jacobian != nil):
		return errors.New("the problem has bounds or a Jacobian for constraints, but no Constraints")
	case p.Constraints != nil && m == 0:
		return errors.New("the problem has Constraints, but neither ConstraintLower nor ConstraintUpper")
	case p.Hessian == nil && p.HessianPattern != nil:
		return errors.New("the problem has a HessianPattern but no Hessian")
	}
	return nil
}

// checkLength reports whether an optional field is nil or has an entry for each thing.
func checkLength[T any](field string, values []T, want int, thing string) error {
	if values != nil && len(values) != want {
		return fmt.Errorf("%s has length %d; want %d, one for each %s", field, len(values), want, thing)
	}
	return nil
}

// checkNames refuses a list that does not name n things, each differently or not at all.
func checkNames(field string, names []string, n int, thing string) error {
	taken := make(map[string]bool, len(names))
	for _, name := range names {
		if taken[name] {
			return fmt.Errorf("%s has %q twice", field, name)
		}
		taken[name] = name != ""
	}
	return checkLength(field, names, n, thing)
}

// Instance is a Problem made ready for the methods. It serves one solve at a time.
type Instance struct {
	Problem *nlp.Problem
	Start   []float64

	source    *Problem
	evaluator *evaluator
}

// Compile checks p and returns an instance of it. It calls none of p's functions.
func Compile(p *Problem) (*Instance, error) {
	if p == nil {
		return nil, errors.New("the Problem is nil")
	}
	n, m := p.size()
	varsErr := checkNames("VarNames", p.VarNames, n, "variable")
	rowsErr := checkNames("ConstraintNames", p.ConstraintNames, m, "constraint")
	if err := cmp.Or(p.checkFunctions(), varsErr, rowsErr); err != nil {
		return nil, err
	}
	in := &Instance{source: p, Start: make([]float64, n), Problem: &nlp.Problem{
		Lower: make([]float64, n), Upper: make([]float64, n),
		RowLower: make([]float64, m), RowUpper: make([]float64, m), Omega: make([]float64, m),
		Maximize: p.Maximize, Names: nlp.Names{Vars: slices.Clone(p.VarNames), Rows: slices.Clone(p.ConstraintNames), FromZero: true},
	}}
	err := in.Refresh()
	if err == nil {
		in.evaluator, err = newEvaluator(*p, in.Problem, in.Start)
	}
	if err != nil {
		return nil, err
	}
	in.Problem.Evaluator = in.evaluator
	return in, nil
}

// Refresh reads the guess, the bounds and the ω of the Problem again.
func (in *Instance) Refresh() error {
	from, to := in.source, in.Problem
	err := cmp.Or(
		load(in.Start, "Guess", from.Guess, "variable", 0),
		load(to.Lower, "Lower", from.Lower, "variable", math.Inf(-1)),
		load(to.Upper, "Upper", from.Upper, "variable", math.Inf(1)),
		load(to.RowLower, "ConstraintLower", from.ConstraintLower, "constraint", math.Inf(-1)),
		load(to.RowUpper, "ConstraintUpper", from.ConstraintUpper, "constraint", math.Inf(1)),
		load(to.Omega, "Omega", from.Omega, "constraint", 0))
	if err != nil {
		return err
	}
	for j, guess := range in.Start {
		if err := cmp.Or(symbol.CheckFinite("guess", guess), symbol.CheckBounds(to.Lower[j], to.Upper[j])); err != nil {
			return fmt.Errorf("variable %q: %w", to.Names.Var(j), err)
		}
	}
	for i, omega := range to.Omega {
		if err := cmp.Or(symbol.CheckOmega(omega), symbol.CheckBounds(to.RowLower[i], to.RowUpper[i])); err != nil {
			return fmt.Errorf("constraint %q: %w", to.Names.Row(i), err)
		}
	}
	return nil
}

// load copies an optional field to dst, or fills dst with the value that nil stands for.
func load(dst []float64, field string, values []float64, thing string, missing float64) error {
	if values == nil {
		vec.Fill(dst, missing)
	}
	copy(dst, values)
	return checkLength(field, values, len(dst), thing)
}

// DifferenceTol is the default tolerance with finite differences, which are good to
// about ten digits of the functions' values.
const DifferenceTol = 1e-6

// Estimates reports whether any first derivative comes from finite differences.
func (in *Instance) Estimates() bool {
	return in.evaluator.gradient != nil || in.evaluator.jacobian != nil
}

// Supplies reports whether the user supplies any derivative.
func (in *Instance) Supplies() bool {
	user := &in.evaluator.user
	return user.Gradient != nil || user.Jacobian != nil || user.Hessian != nil
}

// Guard returns the guard through which the problem's functions are called.
func (in *Instance) Guard() *Guard { return &in.evaluator.guard }

// Package clib is what the C library does, without the C: it takes a problem as Ipopt's
// C interface states it, solves it, and answers with Ipopt's signs and codes.
package clib

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"

	"github.com/malm-solver/malm/internal/input/options"
	"github.com/malm-solver/malm/internal/system/memory"
)

// Shape is what CreateIpoptProblem says of a problem, apart from its callbacks.
type Shape struct {
	Lower, Upper       []float64
	RowLower, RowUpper []float64

	JacobianEntries, HessianEntries int
	HasHessian                      bool
	FirstIndex                      int // of a pattern: 0 as in C, or 1 as in Fortran
}

// Problem is an IpoptProblem. It serves one thread at a time; separate ones are independent.
type Problem struct {
	shape   Shape
	console io.Writer
	options options.Options

	objectiveScale     float64
	varScale, rowScale []float64

	solving sync.Mutex
	current atomic.Pointer[Iterate] // during the intermediate callback only
}

// Limits on a problem, which are those of a .nl file.
const (
	maxSize    = 20_000_000  // variables; constraints
	maxEntries = 100_000_000 // of the Jacobian; of the Hessian
)

// A solve takes at least so much memory before its factors, which are predicted apart.
const bytesPerSize, bytesPerEntry = 400, 64

// New returns a problem with its own copy of the bounds, whose log goes to console.
func New(s Shape, console io.Writer) (*Problem, error) {
	switch {
	case s.JacobianEntries < 0 || s.HessianEntries < 0:
		return nil, fmt.Errorf("nele_jac is %d and nele_hess is %d; neither may be negative", s.JacobianEntries, s.HessianEntries)
	case max(len(s.Lower), len(s.RowLower)) > maxSize:
		return nil, fmt.Errorf("n is %d and m is %d; the limit is %d for each", len(s.Lower), len(s.RowLower), maxSize)
	case max(s.JacobianEntries, s.HessianEntries) > maxEntries:
		return nil, fmt.Errorf("nele_jac is %d and nele_hess is %d; the limit is %d for each", s.JacobianEntries, s.HessianEntries, maxEntries)
	case s.JacobianEntries > 0 && len(s.RowLower) == 0:
		return nil, fmt.Errorf("nele_jac is %d, but there are no constraints", s.JacobianEntries)
	case s.FirstIndex != 0 && s.FirstIndex != 1:
		return nil, fmt.Errorf("index_style is %d; want 0 for C or 1 for Fortran", s.FirstIndex)
	}
	for _, bounds := range []*[]float64{&s.Lower, &s.Upper, &s.RowLower, &s.RowUpper} {
		*bounds = slices.Clone(*bounds)
	}
	return &Problem{shape: s, console: console, objectiveScale: 1}, nil
}

// checkMemory refuses a solve that cannot fit.
func (p *Problem) checkMemory(o *options.Options) error {
	const surelyFit = 64 << 20 // to ask the system would slow down small solves
	n, m := p.Size()
	entries := p.shape.JacobianEntries
	if p.shape.HasHessian && !o.Settings.LimitedMemory {
		entries += p.shape.HessianEntries
	}
	needed := bytesPerSize*float64(n+m) + bytesPerEntry*float64(entries)
	if needed <= surelyFit {
		return nil
	}
	if available := float64(memory.Available()); needed > available {
		return codedError{fmt.Errorf("the problem needs over %s of memory, and %s is available", memory.Format(needed), memory.Format(available)), outOfMemory}
	}
	return nil
}

// CheckIdle refuses the freeing of a problem that is being solved.
func (p *Problem) CheckIdle() error {
	if !p.solving.TryLock() {
		return errors.New("this problem is being solved; free it when IpoptSolve has returned")
	}
	p.solving.Unlock()
	return nil
}

// Size returns the numbers of variables and of constraints.
func (p *Problem) Size() (n, m int) { return len(p.shape.Lower), len(p.shape.RowLower) }

// Set sets an option for the solves that follow.
func (p *Problem) Set(name, value string) error { return p.options.Set(name, value) }

// OpenOutputFile empties a file, to which the solves that follow add their logs.
func (p *Problem) OpenOutputFile(name string, level int) error {
	if err := p.Set("file_print_level", strconv.Itoa(level)); err != nil {
		return err
	}
	if err := os.WriteFile(name, nil, 0o666); err != nil {
		return err
	}
	return errors.Join(p.Set("output_file", name), p.Set("file_append", "yes"))
}

// SetScales keeps the factors for nlp_scaling_method=user-scaling. Nil stands for ones.
func (p *Problem) SetScales(objective float64, vars, rows []float64) error {
	isBad := func(factor float64) bool { return factor == 0 || math.IsNaN(factor) || math.IsInf(factor, 0) }
	if isBad(objective) {
		return fmt.Errorf("obj_scaling is %g; want a finite number other than 0", objective)
	}
	for _, list := range []struct {
		name    string
		factors []float64
	}{{"x_scaling", vars}, {"g_scaling", rows}} {
		if i := slices.IndexFunc(list.factors, isBad); i >= 0 {
			return fmt.Errorf("%s[%d] is %g; want a finite number other than 0", list.name, i, list.factors[i])
		}
	}
	p.objectiveScale, p.varScale, p.rowScale = objective, sizes(vars), sizes(rows)
	return nil
}

// sizes returns factors without their signs, which make no difference to a solve.
func sizes(factors []float64) []float64 {
	factors = slices.Clone(factors)
	for i, factor := range factors {
		factors[i] = math.Abs(factor)
	}
	return factors
}

// Current returns the iterate that the intermediate callback is being shown, or else nil.
func (p *Problem) Current() *Iterate { return p.current.Load() }

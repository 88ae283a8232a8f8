package ldl

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/linalg/order"
	"github.com/malm-solver/malm/internal/linalg/sparse"
	"github.com/malm-solver/malm/internal/system/memory"
	"github.com/malm-solver/malm/internal/system/parallel"
)

// none stands for no row, panel or task.
const none = -1

// Options guide the analysis. The zero value suits any matrix.
type Options struct {
	// Threads limits the threads of the analysis; 0 means one for each processor.
	Threads int
	// Constraints promises that the block of this many last rows and columns is
	// negative definite. It lets FactorUpTo see a wrong inertia much sooner.
	Constraints int
}

// Symbolic is the pivot order and the structure of L for one pattern. It is
// read-only, so any number of factorisations may share it.
type Symbolic struct {
	perm        []int32 // row perm[k] of A gives pivot k
	cost        order.Cost
	constraints int
	entries     int // of A

	// Either the first is set, or the others.
	thin  *frontalShape
	short *bushShape
	wide  *panelShape
}

// TooLargeError says that the factor does not fit in memory.
type TooLargeError struct {
	Nonzeros          int64 // predicted entries of L
	Needed, Available int64 // bytes
}

func (e *TooLargeError) Error() string {
	return fmt.Sprintf("factoring the Newton matrix needs %s of memory (%d nonzeros), but only %s is available",
		memory.Format(float64(e.Needed)), e.Nonzeros, memory.Format(float64(e.Available)))
}

// maxEntries keeps both triangles of A, with room to spare, within 32-bit indices.
const maxEntries = math.MaxInt32 / 4

// Analyse prepares to factor matrices whose lower triangle has the pattern p, which
// must hold every diagonal entry. If L cannot fit in memory, the error is a *TooLargeError,
// and if not even the search for an order can, a *memory.Shortage.
func Analyse(p sparse.Pattern, o Options) (*Symbolic, error) {
	return AnalyseContext(context.Background(), p, o)
}

// AnalyseContext is Analyse that gives up soon after ctx ends, and returns its error.
func AnalyseContext(ctx context.Context, p sparse.Pattern, o Options) (*Symbolic, error) {
	if len(p.Index) > maxEntries {
		return nil, fmt.Errorf("the Newton matrix has %d nonzeros; the limit is %d", len(p.Index), maxEntries)
	}
	if err := checkMemory(ordering, sweepBytes(p)); err != nil {
		return nil, err
	}
	g := order.NewGraph(p)
	s := &Symbolic{constraints: o.Constraints, entries: len(p.Index)}
	const leastEntries = 20_000 // to gain from threads
	var pool *parallel.Pool
	if len(p.Index) >= leastEntries {
		pool = parallel.New(o.Threads)
	}
	var err error
	if sweep := order.NewSweep(ctx, g, p.Rows()-o.Constraints, pool); sweep != nil && sweep.Cost.Nonzeros <= math.MaxInt32 {
		err = s.useFront(p, sweep, pool)
	} else {
		err = s.usePanels(ctx, p, g, pool)
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

func (s *Symbolic) useFront(p sparse.Pattern, sweep *order.Sweep, pool *parallel.Pool) error {
	s.perm, s.cost = sweep.Perm, sweep.Cost
	if err := s.checkFits(s.cost.Nonzeros * (valueBytes + indexBytes)); err != nil {
		return err
	}
	s.thin = newFrontalShape(p, sweep, s, pool)
	return nil
}

func (s *Symbolic) usePanels(ctx context.Context, p sparse.Pattern, g order.Graph, pool *parallel.Pool) error {
	if err := checkMemory(ordering, analysisBytes(p)); err != nil {
		return err
	}
	tree := order.Best(ctx, g, pool, func(bytes int64) bool { return checkMemory(ordering, analysisBytes(p)+bytes) == nil })
	if tree == nil {
		return ctx.Err()
	}
	t := prune(tree, pool)
	nodes, crown := findSupernodes(t.crown())
	s.cost, s.short, s.wide = t.Cost, newBushShape(t), newPanelShape(nodes, t.crownStart())
	end := s.wide.end()
	if err := s.checkFits(s.short.bytes(pool.Threads()) + valueBytes*int64(end.values) + 2*indexBytes*int64(end.rows) + entryBytes*int64(len(p.Index))); err != nil {
		return err
	}
	if s.short.remainders > math.MaxInt32 {
		return fmt.Errorf("the Newton matrix is too large to factor: its short columns leave %d updates; the limit is %d", s.short.remainders, math.MaxInt32)
	}
	s.perm = make([]int32, p.Rows())
	for k, column := range t.columns[:t.crownStart()] {
		s.perm[k] = t.Perm[column]
	}
	copy(s.perm[t.crownStart():], crown)
	first := slices.Clone(t.first)
	for _, panel := range s.wide.panels[1:] {
		first = append(first, panel.first)
	}
	o := newOwners(first)
	s.wide.own = assembleMatrix(p, order.Inverse(s.perm), &o, pool)
	if s.wide.inherited = s.short.complete(ctx, t, &s.wide.own, &o, s, pool); ctx.Err() != nil {
		return ctx.Err()
	}
	s.wide.complete(nodes, &o, s)
	return nil
}

const (
	valueBytes = 8
	indexBytes = 4
	entryBytes = 10 // in kernel.Entries
	rowBytes   = 48 // the vectors that a factorisation keeps beside L
)

// checkFits returns an error unless there is room for an L of the given size.
func (s *Symbolic) checkFits(bytes int64) error {
	err := checkMemory("", bytes+rowBytes*int64(len(s.perm)))
	if short, ok := errors.AsType[*memory.Shortage](err); ok {
		return &TooLargeError{Nonzeros: s.cost.Nonzeros, Needed: short.Needed, Available: short.Available}
	}
	return err
}

// checkMemory is a variable for the tests.
var checkMemory = memory.Check

const ordering = "ordering the Newton matrix"

// sweepBytes returns the memory for the graph of p and a sweep along it.
func sweepBytes(p sparse.Pattern) int64 { return 24*int64(p.Rows()) + 8*int64(len(p.Index)) }

// analysisBytes returns the memory for any other order of p, with its tree and supernodes.
func analysisBytes(p sparse.Pattern) int64 { return 120*int64(p.Rows()) + 24*int64(len(p.Index)) }

// Flops returns the predicted number of additions and multiplications in a factorisation.
func (s *Symbolic) Flops() float64 { return s.cost.Flops }

// isConstraint returns 1 if pivot k belongs to a constraint, and 0 if not.
func (s *Symbolic) isConstraint(k int32) int32 {
	if int(s.perm[k]) >= len(s.perm)-s.constraints {
		return 1
	}
	return 0
}

package ldl

import (
	"fmt"
	"math"

	"github.com/malm-solver/malm/internal/memory"
	"github.com/malm-solver/malm/internal/order"
	"github.com/malm-solver/malm/internal/sparse"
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

	// One of these is set.
	scalar *scalarShape
	panels *panelShape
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

// thinWork is the work per entry of L up to which scalar loops beat dense panels.
const thinWork = 16

// Analyse prepares to factor matrices whose lower triangle has the pattern p, which
// must hold every diagonal entry. If L cannot fit in memory, the error is a *TooLargeError.
func Analyse(p sparse.Pattern, o Options) (*Symbolic, error) {
	if len(p.Index) > maxEntries {
		return nil, fmt.Errorf("the Newton matrix has %d nonzeros; the limit is %d", len(p.Index), maxEntries)
	}
	g := order.NewGraph(p)
	s := &Symbolic{constraints: o.Constraints}
	s.perm, s.cost = order.MinimumDegree(g)
	if s.cost.Flops <= thinWork*float64(s.cost.Nonzeros) && s.cost.Nonzeros <= math.MaxInt32 {
		return s, s.useScalar(p)
	}
	return s, s.usePanels(p, g, order.NewTree(g, s.perm))
}

func (s *Symbolic) useScalar(p sparse.Pattern) error {
	if err := s.checkFits(s.cost.Nonzeros*scalarEntryBytes + int64(len(s.perm))*rowBytes); err != nil {
		return err
	}
	s.scalar = newScalarShape(p, s)
	return nil
}

func (s *Symbolic) usePanels(p sparse.Pattern, g order.Graph, t *order.Tree) error {
	var nodes []supernode
	nodes, s.perm = findSupernodes(t)
	s.cost, s.panels = t.Cost, newPanelShape(nodes)
	end := s.panels.end()
	if err := s.checkFits(8*int64(end.values+end.rows+len(p.Index)) + int64(len(s.perm))*rowBytes); err != nil {
		return err
	}
	s.panels.complete(p, g, nodes, s)
	return nil
}

// rowBytes covers the vectors that a factorisation keeps beside L.
const rowBytes = 48

func (s *Symbolic) checkFits(bytes int64) error {
	const certainToFit = 32 << 20 // and not worth the system calls
	if bytes <= certainToFit {
		return nil
	}
	if available := memory.Available(); bytes > available {
		return &TooLargeError{Nonzeros: s.cost.Nonzeros, Needed: bytes, Available: available}
	}
	return nil
}

// Nonzeros returns the predicted number of entries of L below its diagonal.
func (s *Symbolic) Nonzeros() int64 { return s.cost.Nonzeros }

// Flops returns the predicted number of additions and multiplications in a factorisation.
func (s *Symbolic) Flops() float64 { return s.cost.Flops }

// countConstraints returns how many of some rows, in pivot order, are constraints.
func (s *Symbolic) countConstraints(rows []int32) (count int32) {
	lastVariable := int32(len(s.perm)-s.constraints) - 1
	for _, k := range rows {
		count -= (lastVariable - s.perm[k]) >> 31
	}
	return count
}

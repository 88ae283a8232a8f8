package ldl

import (
	"github.com/malm-solver/malm/internal/order"
	"github.com/malm-solver/malm/internal/sparse"
)

// none stands for no row.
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
	scalar      *scalarShape
}

// Analyse prepares to factor matrices whose lower triangle has the pattern p, which
// must hold every diagonal entry.
func Analyse(p sparse.Pattern, o Options) (*Symbolic, error) {
	s := &Symbolic{constraints: o.Constraints}
	s.perm, s.cost = order.MinimumDegree(order.NewGraph(p))
	s.scalar = newScalarShape(p, s)
	return s, nil
}

// Nonzeros returns the predicted number of entries of L below its diagonal.
func (s *Symbolic) Nonzeros() int64 { return s.cost.Nonzeros }

// Flops returns the predicted number of additions and multiplications in a factorisation.
func (s *Symbolic) Flops() float64 { return s.cost.Flops }

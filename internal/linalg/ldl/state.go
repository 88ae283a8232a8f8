package ldl

import (
	"math"
	"sync/atomic"

	"github.com/malm-solver/malm/internal/linalg/kernel"
	"github.com/malm-solver/malm/internal/system/parallel"
)

// state is what the tasks of a pass share, whichever way L is stored.
type state struct {
	*Symbolic
	passes
	set     kernel.Set
	inverse []float64 // of each pivot; 0 for one that counts as zero
	x       []float64 // the solution in pivot order

	// The arguments of the call in progress.
	values, dst, b []float64
	maxNegative    int
}

// passes runs the tasks of a factorisation or a solve, and lets them wait for each other and give up together.
type passes struct {
	pool             *parallel.Pool
	pass             uint32       // counts the passes; a flag that holds it means "done"
	negatives, zeros atomic.Int32 // pivots so far
	abandoned        atomic.Bool
	cancel           <-chan struct{}
}

// begin starts a factorisation.
func (s *passes) begin(cancel <-chan struct{}) {
	s.cancel = cancel
	s.negatives.Store(0)
	s.zeros.Store(0)
	s.abandoned.Store(false)
}

// inertia returns that of a finished factorisation of order n.
func (s *passes) inertia(n int) Inertia {
	negative, zero := int(s.negatives.Load()), int(s.zeros.Load())
	return Inertia{n - negative - zero, negative, zero}
}

func (s *passes) run(p plan, do func(worker, task int)) {
	s.pass++
	var pool *parallel.Pool
	if p.shared {
		pool = s.pool
	}
	pool.Run(p.tasks, do)
}

// await waits for a flag to be set in this pass. It reports false if the pass is abandoned.
func (s *passes) await(flag *atomic.Uint32) bool {
	if flag.Load() == s.pass {
		return true
	}
	s.pool.Await(func() bool { return flag.Load() == s.pass || s.abandoned.Load() })
	return flag.Load() == s.pass
}

// stopped reports whether the factorisation should end now.
func (s *passes) stopped() bool {
	select {
	case <-s.cancel:
		s.abandoned.Store(true)
	default:
	}
	return s.abandoned.Load()
}

// add counts the negative and zero pivots among those with the given inverses, and
// returns the number of negative ones.
func (c *Inertia) add(inverse []float64) (negative int32) {
	for _, r := range inverse {
		negative += int32(math.Float64bits(r) >> 63)
		if r == 0 {
			c.Zero++
		}
	}
	c.Negative += int(negative)
	return negative
}

// report adds the counts of a task to those of the factorisation.
func (s *passes) report(counts Inertia) {
	s.negatives.Add(int32(counts.Negative))
	s.zeros.Add(int32(counts.Zero))
}

// checkInertia abandons the factorisation if finished subtrees prove that there will be too many
// negative pivots. It is given their negative pivots, and the number of constraints among the rows of
// their columns. The same may be taken from both. The columns of a subtree have at least as many
// negative pivots as constraints, so it is also safe to leave some out of both.
//
// The other constraints have no entry in those columns, and are negative definite
// among themselves. With the subtrees they make a block diagonal principal submatrix,
// and A has at least as many negative eigenvalues as that.
func (s *state) checkInertia(negative, constraints int32) {
	if int(negative-constraints)+s.constraints > s.maxNegative {
		s.abandoned.Store(true)
	}
}

package ldl

import (
	"slices"

	"github.com/malm-solver/malm/internal/linalg/kernel"
	"github.com/malm-solver/malm/internal/system/memory"
	"github.com/malm-solver/malm/internal/system/parallel"
)

// listed holds the columns of L that are in bushes, and the crown above them as panels. A bush is
// a task, and the bushes of one generation need nothing from each other.
type listed struct {
	*bushShape
	*state
	crown *supernodal

	columns []kernel.Short // of each bush
	left    []float64      // the remainders
	sums    []float64      // what each bush adds to its boundary in a solve
	excess  []int32        // of the negative pivots of each bush over its constraints

	team *parallel.Pool // for the bushes
	work []*kernel.Work // of each of its threads
	from int            // the first bush of the generation in progress

	factorOne, forwardOne, backwardOne func(worker, item int)
}

// bushesAThread is the least number that repays a thread.
const bushesAThread = 2

func newListed(st *state) *listed {
	shape := st.short
	s := &listed{
		bushShape: shape, state: st, columns: make([]kernel.Short, len(shape.bushes)), excess: make([]int32, len(shape.bushes)),
		left: memory.Floats(shape.remainders), sums: make([]float64, shape.boundaries),
	}
	s.crown = newSupernodal(st, s.left)
	l := memory.Floats(shape.entries)
	for i := range shape.bushes {
		b, c := &shape.bushes[i], &s.columns[i]
		*c = b.columns
		c.L, c.Inverse = l[b.entryAt:][:len(c.Rows)], st.inverse[b.first:b.end]
	}
	s.team = parallel.New(min(st.pool.Threads(), max(1, len(shape.bushes)/bushesAThread)))
	s.work = make([]*kernel.Work, s.team.Threads())
	for i := range s.work {
		s.work[i] = new(kernel.Work) // pages that stay unused cost no memory
	}
	s.factorOne, s.forwardOne, s.backwardOne = s.factorBush, s.forwardBush, s.backwardBush
	return s
}

// runGeneration does a task for each bush of generation g, and returns those bushes.
func (s *listed) runGeneration(g int, do func(worker, item int)) []bush {
	s.from = s.generations[g]
	bushes := s.bushes[s.from:s.generations[g+1]]
	s.team.Run(len(bushes), do)
	return bushes
}

func (s *listed) factor() {
	for g := range len(s.generations) - 1 {
		s.runGeneration(g, s.factorOne)
	}
	s.crown.factor(s.excess)
}

func (s *listed) factorBush(worker, item int) {
	if s.stopped() {
		return
	}
	i := s.from + item
	b, c, w := &s.bushes[i], &s.columns[i], s.work[worker]
	size := len(c.Count) + len(c.L)
	clear(w[:size+b.remainderSize])
	b.own.AddTo(w, s.values)
	b.inherited.AddTo(w, s.left)
	c.Factor(w)
	copy(s.left[b.remainderAt:], w[size:][:b.remainderSize])

	var counts Inertia
	s.excess[i] = counts.add(c.Inverse) - b.constraints
	s.report(counts)
	s.checkInertia(s.excess[i], b.boundaryConstraints)
}

func (s *listed) solve() {
	if len(s.bushes) == 0 {
		s.gather(0)
	} else {
		s.gather(s.bushes[s.generations[1]-1].end)
	}
	for g := range len(s.generations) - 1 {
		bushes := s.runGeneration(g, s.forwardOne)
		for i := range bushes {
			sums := s.sums[bushes[i].boundaryAt:]
			for k, row := range bushes[i].boundary {
				s.x[row] += sums[k]
			}
		}
	}
	s.crown.solve()
	for g := range slices.Backward(s.generations[1:]) {
		s.runGeneration(g, s.backwardOne)
	}
}

// gather sets x to the right side from the given place on. The first generation takes its own.
func (s *listed) gather(from int32) {
	x, b := s.x[from:], s.b
	for k, i := range s.perm[from:] {
		x[k] = b[i]
	}
}

func (s *listed) forwardBush(worker, item int) {
	b, w := &s.bushes[s.from+item], s.work[worker]
	x, rhs := s.x[b.first:b.end], s.b
	if s.from == 0 {
		for k, i := range s.perm[b.first:b.end] {
			w[uint16(k)] = rhs[i]
		}
	} else {
		copy(w[:], x)
	}
	sums := w[len(x):][:len(b.boundary)]
	clear(sums)
	s.columns[s.from+item].Forward(w)
	copy(x, w[:])
	copy(s.sums[b.boundaryAt:], sums)
}

func (s *listed) backwardBush(worker, item int) {
	b, w := &s.bushes[s.from+item], s.work[worker]
	x, dst := s.x[b.first:b.end], s.dst
	for k, row := range b.boundary {
		w[len(x)+k] = s.x[row]
	}
	s.columns[s.from+item].Backward(w, x)
	for k, i := range s.perm[b.first:b.end] {
		dst[i] = w[uint16(k)]
	}
	if s.from > 0 { // earlier generations need it
		copy(x, w[:])
	}
}

package ldl

import (
	"cmp"
	"slices"
	"sync/atomic"
)

// span is a task: the nodes lo to hi-1 of a tree in postorder.
type span struct {
	lo, hi int32
	path   float64 // its work and that of the longest chain of tasks that must follow it
	waits  int     // 1 if it needs another task, else 0
}

const (
	// leastShared is the least work, in nanoseconds, that gains from a second thread.
	leastShared = 40e3
	// grain is the work below which handing a task to another thread costs too much.
	grain = 10e3
	// tasksPerThread is enough subtrees for the threads to end at about the same time.
	tasksPerThread = 8
)

// schedule is a tree cut into tasks: small subtrees whole, and the nodes above them
// singly or in short runs. Tasks that need no other come first, and then those with the
// longest way to the root. So each comes after those that hold descendants of its nodes.
type schedule struct {
	tasks  []span
	taskOf []int32         // each node, if there are several tasks
	done   []atomic.Uint32 // the last pass that finished each task
}

// newSchedule is given an estimate of the work of each node, in nanoseconds.
func newSchedule(threads int, work []float64, parent func(node int32) int32) schedule {
	total := 0.0
	for _, w := range work {
		total += w
	}
	if threads == 1 || total < leastShared {
		return schedule{tasks: []span{{hi: int32(len(work))}}, done: make([]atomic.Uint32, 1)}
	}
	s := schedule{tasks: cutTree(work, parent, total/float64(threads*tasksPerThread)), taskOf: make([]int32, len(work))}
	s.label()
	for i := range s.tasks {
		t, after := &s.tasks[i], 0.0
		for k := t.lo; k < t.hi; k++ {
			if p := parent(k); p >= t.hi {
				next := &s.tasks[s.taskOf[p]]
				after, next.waits = max(after, next.path), 1
			}
		}
		t.path += after
	}
	slices.SortFunc(s.tasks, func(a, b span) int {
		return cmp.Or(a.waits-b.waits, cmp.Compare(b.path, a.path), cmp.Compare(a.lo, b.lo))
	})
	s.label()
	s.done = make([]atomic.Uint32, len(s.tasks))
	return s
}

// cutTree returns the tasks, from the last nodes to the first, each with its own work as
// its path. It keeps together the subtrees that have at most the given work.
func cutTree(work []float64, parent func(node int32) int32, small float64) (tasks []span) {
	subtree := slices.Clone(work)
	for k := range subtree {
		if p := parent(int32(k)); p != none {
			subtree[p] += subtree[k]
		}
	}
	for k := int32(len(work)) - 1; k >= 0; k-- {
		if p := parent(k); p == none || subtree[p] > small {
			w := work[k]
			if subtree[k] <= small {
				w = subtree[k]
			}
			if len(tasks) == 0 || tasks[len(tasks)-1].path+w > grain {
				tasks = append(tasks, span{hi: k + 1})
			}
			tasks[len(tasks)-1].path += w
		}
		tasks[len(tasks)-1].lo = k
	}
	return tasks
}

func (s *schedule) label() {
	for i, t := range s.tasks {
		for k := t.lo; k < t.hi; k++ {
			s.taskOf[k] = int32(i)
		}
	}
}

// flag returns the flag that tells whether a node is done.
func (s *schedule) flag(node int32) *atomic.Uint32 { return &s.done[s.taskOf[node]] }

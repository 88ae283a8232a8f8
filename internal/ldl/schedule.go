package ldl

import (
	"cmp"
	"slices"
)

// span is a task: the nodes lo to hi-1 of a tree in postorder.
type span struct{ lo, hi int32 }

const (
	// leastShared is the least work, in nanoseconds, that gains from waking a thread.
	leastShared = 150e3
	// grain is the work below which handing a task to another thread costs too much.
	grain = 20e3
	// tasksPerThread is enough subtrees for the threads to end at about the same time.
	tasksPerThread = 8
)

// schedule cuts a tree into tasks: small subtrees whole, and the nodes above them
// singly or in short runs. Tasks with the longest way to the root come first, so each
// comes after those that hold descendants of its nodes. The work of each node is
// an estimate in nanoseconds.
func schedule(threads int, work []float64, parent func(node int32) int32) []span {
	n, total := int32(len(work)), 0.0
	for _, w := range work {
		total += w
	}
	if threads == 1 || total < leastShared {
		return []span{{0, n}}
	}
	small := total / float64(threads*tasksPerThread)
	subtree := slices.Clone(work)
	for k := range n {
		if p := parent(k); p != none {
			subtree[p] += subtree[k]
		}
	}

	type task struct {
		span
		path float64 // its work and that of the tasks that must follow it
	}
	var tasks []task // from the last nodes to the first
	taskOf := make([]int32, n)
	for k := n - 1; k >= 0; k-- {
		p := parent(k)
		inside := p != none && subtree[p] <= small
		if !inside {
			w := work[k]
			if subtree[k] <= small {
				w = subtree[k]
			}
			if len(tasks) == 0 || tasks[len(tasks)-1].path+w > grain {
				tasks = append(tasks, task{span: span{hi: k + 1}})
			}
			tasks[len(tasks)-1].path += w
		}
		taskOf[k], tasks[len(tasks)-1].lo = int32(len(tasks)-1), k
	}
	for i := range tasks {
		t, after := &tasks[i], 0.0
		for k := t.lo; k < t.hi; k++ {
			if p := parent(k); p >= t.hi {
				after = max(after, tasks[taskOf[p]].path)
			}
		}
		t.path += after
	}
	slices.SortFunc(tasks, func(a, b task) int { return cmp.Or(cmp.Compare(b.path, a.path), cmp.Compare(a.lo, b.lo)) })
	spans := make([]span, len(tasks))
	for i, t := range tasks {
		spans[i] = t.span
	}
	return spans
}

package diagnose

import "container/heap"

// columnQueue yields columns in increasing order of their counts of entries.
type columnQueue struct {
	count   []int32 // change it, then call update
	key     []int32 // the count by which a column is now placed
	place   []int32 // in columns, or −1
	columns []int32 // a heap
}

func newColumnQueue(n int) columnQueue {
	return columnQueue{count: make([]int32, n), key: make([]int32, n), place: make([]int32, n)}
}

// refill queues every column that has entries.
func (q *columnQueue) refill() {
	copy(q.key, q.count)
	for j, count := range q.count {
		q.place[j] = -1
		if count > 0 {
			q.Push(int32(j))
		}
	}
	heap.Init(q)
}

func (q *columnQueue) take() int32 {
	j := q.columns[0]
	heap.Pop(q)
	return j
}

// update moves column j, if it is queued, to the place for its count.
func (q *columnQueue) update(j int32) {
	if q.place[j] >= 0 {
		q.key[j] = q.count[j]
		heap.Fix(q, int(q.place[j]))
	}
}

func (q *columnQueue) Len() int { return len(q.columns) }

func (q *columnQueue) Less(a, b int) bool {
	i, j := q.columns[a], q.columns[b]
	return q.key[i] < q.key[j] || q.key[i] == q.key[j] && i < j
}

func (q *columnQueue) Swap(a, b int) {
	q.columns[a], q.columns[b] = q.columns[b], q.columns[a]
	q.place[q.columns[a]], q.place[q.columns[b]] = int32(a), int32(b)
}

func (q *columnQueue) Push(column any) {
	if j, ok := column.(int32); ok {
		q.place[j] = int32(len(q.columns))
		q.columns = append(q.columns, j)
	}
}

func (q *columnQueue) Pop() any {
	last := len(q.columns) - 1
	q.place[q.columns[last]] = -1
	q.columns = q.columns[:last]
	return nil
}

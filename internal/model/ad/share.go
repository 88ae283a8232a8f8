package ad

import (
	"slices"
	"sort"
)

// part is some of the functions of a sheet, which one thread evaluates. They get their terms
// in the order of the sheet's blocks however it is cut, so the cuts change no bit.
type part struct {
	*sheet
	first, end int32
	blocks     []*block // for values and first derivatives only
}

// whole returns a sheet as one part.
func (s *sheet) whole() part { return part{s, 0, int32(len(s.offsets)), s.blocks} }

// cut returns parts of about equal size, enough for some threads to finish together.
// No function of the sheet may read another.
func (s *sheet) cut(threads int) []part {
	const perThread, leastWork = 3, parallelWork / 4
	count := min(perThread*threads, s.work()/leastWork)
	if threads == 1 || count < 2 {
		return []part{s.whole()}
	}
	parts, first := make([]part, count), int32(0)
	for k := range parts {
		end := len(s.offsets)
		if k < count-1 {
			end, _ = slices.BinarySearch(s.pattern.Start, int32(len(s.linear)/count*(k+1)))
		}
		p := part{sheet: s, first: first, end: int32(end)}
		for _, b := range s.blocks {
			if b.functions[0] < p.end && b.functions[len(b.functions)-1] >= p.first {
				p.blocks = b.appendWithin(p.blocks, p.first, p.end)
			}
		}
		parts[k], first = p, p.end
	}
	return parts
}

// appendWithin appends the terms of a block that belong to some functions.
func (b *block) appendWithin(blocks []*block, first, end int32) []*block {
	lo := sort.Search(len(b.functions), func(k int) bool { return b.functions[k] >= first })
	hi := sort.Search(len(b.functions), func(k int) bool { return b.functions[k] >= end })
	switch hi - lo {
	case len(b.functions):
		return append(blocks, b)
	case 0:
		return blocks
	}
	rows := func(table []int32) (kept []int32) {
		for column := range slices.Chunk(table, int(b.terms)) {
			kept = append(kept, column[lo:hi]...)
		}
		return kept
	}
	c := &block{shape: b.shape, terms: int32(hi - lo), functions: b.functions[lo:hi], inputs: rows(b.inputs), slopes: rows(b.slopes), starts: []int32{0}}
	for k := range len(b.starts) - 1 {
		column := b.numbers[b.starts[k]:b.starts[k+1]]
		if len(column) > 1 {
			column = column[lo:hi]
		}
		c.numbers = append(c.numbers, column...)
		c.starts = append(c.starts, int32(len(c.numbers)))
	}
	return append(blocks, c)
}

// seconds is where second derivatives are summed.
type seconds struct {
	hessian, curves []float64
	adjoints        []float64 // the multiplier of each intermediate, at its place in the point
}

// splitSeconds returns how many of the rows' blocks go to a second sum, which another thread may form.
// That pays where many terms fall on few entries. It does not depend on the number of threads.
func (e *evaluator) splitSeconds(entries int) (blocks int) {
	const leastPerEntry = 2
	cost := func(b *block) int { return int(b.terms) * len(b.shape.curves) }
	total := 0
	for _, b := range slices.Concat(e.objective.blocks, e.rows.blocks) {
		total += cost(b)
	}
	if total < max(2*parallelWork, leastPerEntry*entries) {
		return 0
	}
	taken := 0
	for ; blocks < len(e.rows.blocks) && taken < total/2; blocks++ {
		taken += cost(e.rows.blocks[blocks])
	}
	if taken < total/4 {
		return 0
	}
	return blocks
}

package ldl

import "math/bits"

// rowSet sorts rows in time nearly linear in their number.
type rowSet struct {
	words []uint64
	used  []uint64 // a bit for each word that is not zero
}

func newRowSet(n int32) rowSet { return rowSet{make([]uint64, n>>6+1), make([]uint64, n>>12+1)} }

func (s rowSet) add(rows []int32) {
	for _, row := range rows {
		s.words[row>>6] |= 1 << (row & 63)
		s.used[row>>12] |= 1 << (row >> 6 & 63)
	}
}

// take moves all members, none of which is below first, to rows, which has just that length.
func (s rowSet) take(rows []int32, first int32) {
	for at, group := 0, int(first>>12); at < len(rows); group++ {
		for ; s.used[group] != 0; s.used[group] &= s.used[group] - 1 {
			word := group<<6 + bits.TrailingZeros64(s.used[group])
			for rest := s.words[word]; rest != 0; at, rest = at+1, rest&(rest-1) {
				rows[at] = int32(word<<6 + bits.TrailingZeros64(rest))
			}
			s.words[word] = 0
		}
	}
}

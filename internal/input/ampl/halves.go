package ampl

import (
	"bytes"
	"slices"
	"strings"

	"github.com/malm-solver/malm/internal/system/parallel"
)

// Writers put the expressions of a text file first, and then its tables of numbers.
// The tables do not touch the graph, so a second thread can read some of them.
const (
	tableLetters = "xdrbkJG"

	// parallelSize is the size of file from which a second thread pays, and a survey.
	parallelSize = 256 << 10
	probeSize    = 1 << 10
)

// survey counts the nodes in small samples, evenly spread over a text file.
type survey [32]int

func (s *scanner) survey() *survey {
	counts, probe := new(survey), make([]byte, probeSize)
	for k := range counts {
		n, _ := s.file.ReadAt(probe, s.size*int64(k)/int64(len(counts)))
		counts[k] = bytes.Count(probe[:n], []byte("\no")) + countConstants(probe[:n])
	}
	return counts
}

// countConstants returns about how many different constants a text has. The reader shares those that repeat.
func countConstants(text []byte) (count int) {
	var seen [1 << cacheBits]uint64
	for line := range bytes.Lines(text) {
		if line[0] != 'n' {
			continue
		}
		key := uint64(0)
		for _, c := range line {
			key = 31*key + uint64(c)
		}
		if slot := &seen[cacheSlot(key)]; *slot != key {
			*slot, count = key, count+1
		}
	}
	return count
}

// nodes estimates, generously, how many nodes a file of some size will add to the graph.
func (counts *survey) nodes(size int64) int {
	total := int64(slices.Max(counts[:])) // for an edge that falls between two samples
	for _, n := range counts {
		total += int64(n)
	}
	const margin = 16 // one part in so many, for the error of sampling
	return int((total + total/margin) * (size / int64(len(counts))) / probeSize)
}

// readHalves reads up to a run of tables, and that run on a second thread. If the file
// has a fault it reports false, and leaves the reader spoilt.
func (r *reader) readHalves() bool {
	tail := newReader(newScanner(r.input), r.File)
	split := tail.findTables(r.counts)
	var faults [2]error
	parallel.New(2).Run(2, func(_, half int) {
		defer catch(&faults[half])
		if half == 0 {
			for !r.done() && r.position() < split {
				r.segment()
			}
			return
		}
		for tail.seek(split); !tail.done() && tail.atTable(); {
			tail.segment()
		}
	})
	if faults != [2]error{} || min(r.position(), r.size) != split {
		return false
	}
	r.seek(tail.position())
	return r.absorb(&tail.tally)
}

func (r *reader) atTable() bool { return strings.IndexByte(tableLetters, r.window[r.pos]) >= 0 }

// findTables returns the offset of a table near the middle of the file or, if that holds
// expressions, soon after them. Without one it returns the file's size.
func (s *scanner) findTables(counts *survey) int64 {
	middle := len(counts) / 2
	k := slices.Index(counts[middle:], 0)
	if k < 0 {
		return s.size
	}
	probe, previous := s.store[:4*probeSize], byte(0)
	for offset := s.size * int64(middle+k) / int64(len(counts)); offset < s.size; offset += int64(len(probe)) {
		n, _ := s.file.ReadAt(probe, offset)
		for i, c := range probe[:n] {
			if c > '9' && previous == '\n' && strings.IndexByte(tableLetters, c) >= 0 {
				return offset + int64(i)
			}
			previous = c
		}
	}
	return s.size
}

// absorb adds the tables that another reader has met, and reports whether they are all new.
func (t *tally) absorb(other *tally) bool {
	t.rowTerms, t.goalTerms = t.rowTerms+other.rowTerms, t.goalTerms+other.goalTerms
	fresh := true
	for letter, met := range other.once {
		fresh = fresh && (!met || !t.once[letter])
		t.once[letter] = t.once[letter] || met
	}
	for _, lists := range [][2][]seen{{t.rows, other.rows}, {t.objectives, other.objectives}} {
		for i, s := range lists[1] {
			own := &lists[0][i].linear
			fresh, *own = fresh && (!s.linear || !*own), *own || s.linear
		}
	}
	return fresh
}

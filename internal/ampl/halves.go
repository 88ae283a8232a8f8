package ampl

import (
	"bytes"
	"strings"

	"github.com/malm-solver/malm/internal/parallel"
)

// Writers put the expressions of a text file first, and then its tables of numbers.
// The tables do not touch the graph, so a second thread can read some of them.
const (
	tableLetters = "xdrbkJG"

	// parallelSize is the size of file from which a second thread pays.
	parallelSize = 256 << 10
)

// readHalves reads up to a run of tables, and that run on a second thread. If the file
// has a fault it reports false, and leaves the reader spoilt.
func (r *reader) readHalves() bool {
	tail := newReader(newScanner(r.input), r.File)
	split := tail.findTables()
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
func (r *reader) findTables() int64 {
	const probes, probeSize = 32, 4 << 10
	for k := int64(probes / 2); k < probes; k++ {
		offset := r.size * k / probes
		n, _ := r.file.ReadAt(r.store[:probeSize], offset)
		if bytes.Contains(r.store[:n], []byte("\nv")) || bytes.Contains(r.store[:n], []byte("\nn")) {
			continue
		}
		for previous := byte(0); n > 0; n, _ = r.file.ReadAt(r.store[:probeSize], offset) {
			for i, c := range r.store[:n] {
				if c > '9' && previous == '\n' && strings.IndexByte(tableLetters, c) >= 0 {
					return offset + int64(i)
				}
				previous = c
			}
			offset += int64(n)
		}
		break
	}
	return r.size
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

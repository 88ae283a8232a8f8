package ampl

import (
	"fmt"
	"math"
	"strings"
)

// header is what the first ten lines of a .nl file say, as far as a solver needs it.
type header struct {
	options   []int // echoed in the .sol file
	tolerance float64

	vars, rows, objectives int
	logicalRows            int
	functions              int
	flags                  int
	integers               int
	rowTerms, goalTerms    int // the entries of all J segments, and of all G segments
	defined                int
	casADi                 bool // see isCasADi
}

// hasTolerance reports whether a real number follows the options.
func (h *header) hasTolerance() bool { return len(h.options) > 1 && h.options[1] == 3 }

// items returns how many things there are for a kind of suffix to be attached to.
func (h *header) items(kind Kind) int {
	return [...]int{h.vars, h.rows + h.logicalRows, h.objectives, 1}[kind]
}

// The letters that may start a file. Of the binary ones, z has short operator codes, and
// h has long integers too.
const textFormats, binaryFormats = "gG", "bzhBZH"

// readHeader reads the header and sets the scanner to the format of what follows.
func (s *scanner) readHeader() header {
	var h header
	if s.done() || !strings.ContainsRune(textFormats+binaryFormats, rune(s.window[s.pos])) || s.window[s.pos+1] > '9' {
		s.failWith(`a .nl file starts with a line such as "g3 1 1 0"`, "this is not a .nl file")
	}
	format := s.letter() | ('a' - 'A')
	s.readOptions(&h)

	var lines []headerCounts
	next := func(required int) headerCounts {
		lines = append(lines, s.headerLine(required))
		return lines[len(lines)-1]
	}
	line := next(3)
	h.vars, h.rows, h.objectives, h.logicalRows = line[0], line[1], line[2], line[5]
	s.checkCount(h.vars, "variables", maxItems)
	s.checkCount(h.rows, "rows", maxItems)
	s.checkCount(h.objectives, "objectives", maxItems)
	next(2) // nonlinear rows and objectives; complementarity
	next(2) // network rows
	next(2) // nonlinear variables
	line = next(2)
	const bigEndian = 2
	if line[2] > bigEndian && format != 'g' {
		s.fail("the kind of arithmetic, %d, is not IEEE", line[2])
	}
	h.functions, s.bigEndian, h.flags = line[1], line[2] == bigEndian, line[3]
	s.checkCount(h.functions, "functions", maxItems)
	h.integers = total(next(2))
	line = next(2)
	h.rowTerms, h.goalTerms = line[0], line[1]
	s.checkCount(h.rowTerms+h.goalTerms, "linear terms", maxNodes)
	next(2) // the longest names
	h.defined = total(next(5))
	s.checkCount(h.defined, "defined variables", maxItems)
	s.endLine()
	h.casADi = isCasADi(lines)

	if format != 'g' {
		s.binary, s.intSize, s.opSize = true, 4, 4
		if format != 'b' {
			s.opSize = 2
		}
		if format == 'h' {
			s.intSize = 8
		}
		s.seek(s.position())
	}
	return h
}

func (s *scanner) readOptions(h *header) {
	if s.hasField() {
		count := s.integer()
		if count < 0 || count > maxOptions {
			s.fail("the first line announces %d options; the most is %d", count, maxOptions)
		}
		h.options = make([]int, count)
	}
	for i := range h.options {
		if s.hasField() {
			h.options[i] = s.integer()
		}
	}
	if h.hasTolerance() && s.hasField() {
		h.tolerance = s.real()
	}
	s.skipLine()
}

// headerCounts are the numbers on a line of the header. Those left out are 0.
type headerCounts [6]int

func total(line headerCounts) int {
	sum := 0
	for _, n := range line {
		sum += n
	}
	return sum
}

// headerLine moves to the next line, and returns its counts.
func (s *scanner) headerLine(required int) (line headerCounts) {
	s.endLine()
	if s.done() {
		s.truncated("within its header of ten lines")
	}
	for i := range line {
		if i >= required && !s.hasField() {
			break
		}
		const huge = math.MaxInt / 8 // sums of counts must not overflow
		// Some writers give -1 for a count that they do not know.
		if line[i] = min(s.integer(), huge); line[i] < 0 && i < required {
			s.fail("the count %d is negative", line[i])
		}
		line[i] = max(line[i], 0)
	}
	s.skipLine()
	return line
}

// checkCount refuses a count before memory is set aside for it.
func (s *scanner) checkCount(count int, what string, limit int) {
	if count > limit {
		s.fail("the header declares %d %s; the limit is %d", count, what, limit)
	}
	if int64(count) > s.remaining() {
		s.truncated(fmt.Sprintf("too soon for the %d %s that its header declares", count, what))
	}
}

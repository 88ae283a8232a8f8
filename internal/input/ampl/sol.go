package ampl

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/malm-solver/malm/internal/system/parallel"
)

// Sol is the answer to a model. Multipliers have AMPL's signs: each is the derivative
// of the objective, as written, with respect to the active bound.
type Sol struct {
	// Message may have several lines. One client reads by position, and wants two
	// lines with its phrase on the second; an empty line is written as one space.
	Message  string
	Code     int       // 0 to 599
	X, Duals []float64 // of the model's lengths, or nil
	Suffixes []Suffix  // written in this order, if the client asked for suffixes
}

// realSuffix is added to a Kind in a file when the values are not integers.
const realSuffix = 4

// WriteSol writes the answer to f as a text .sol file.
func (f *File) WriteSol(w io.Writer, sol Sol) error {
	out := bufio.NewWriter(w)
	writeMessage(out, sol.Message)
	f.writeCounts(out, sol)
	t := &tables{out: out, pool: parallel.New(f.threads)}
	t.numbers(sol.Duals)
	t.numbers(sol.X)
	if f.header.flags&1 != 0 { // CasADi clears the bit, and takes the last lines for x
		fmt.Fprintf(out, "objno 0 %d\n", sol.Code)
		for _, s := range sol.Suffixes {
			t.suffix(s)
		}
	}
	return out.Flush()
}

// writeMessage guards the two things that would end a message early: an empty line,
// and one that starts with "Options".
func writeMessage(out io.Writer, message string) {
	for line := range strings.SplitSeq(strings.TrimRight(message, "\n"), "\n") {
		if line = strings.TrimRight(line, "\r"); line == "" || strings.HasPrefix(line, "Options") {
			line = " " + line
		}
		fmt.Fprintln(out, line)
	}
	fmt.Fprintln(out)
}

// writeCounts echoes the options of the .nl file's first line, and says what follows.
func (f *File) writeCounts(out io.Writer, sol Sol) {
	h := &f.header
	if len(h.options) == 0 {
		return
	}
	count := len(h.options)
	if h.hasTolerance() {
		count += 2
	}
	fmt.Fprintf(out, "Options\n%d\n", count)
	for _, option := range h.options {
		fmt.Fprintln(out, option)
	}
	fmt.Fprintf(out, "%d\n%d\n%d\n%d\n", h.rows, len(sol.Duals), h.vars, len(sol.X))
	if h.hasTolerance() {
		fmt.Fprintln(out, h.tolerance)
	}
}

// tables writes the long parts of a .sol file. Turning numbers into text is slow enough
// to share among threads, in pieces.
type tables struct {
	out    io.Writer // must keep its first error, as a bufio.Writer does
	pool   *parallel.Pool
	pieces [8][]byte
}

// write writes what appendItem gives for each of n items.
func (t *tables) write(n int, appendItem func(text []byte, i int) []byte) {
	const pieceItems, itemBytes = 1024, 32
	for first := 0; first < n; first += len(t.pieces) * pieceItems {
		pieces := t.pieces[:min(len(t.pieces), (n-first+pieceItems-1)/pieceItems)]
		t.pool.Run(len(pieces), func(_, k int) {
			lo := first + k*pieceItems
			hi := min(lo+pieceItems, n)
			text := slices.Grow(pieces[k][:0], (hi-lo)*itemBytes)
			for i := lo; i < hi; i++ {
				text = appendItem(text, i)
			}
			pieces[k] = text
		})
		for _, text := range pieces {
			_, _ = t.out.Write(text)
		}
	}
}

func (t *tables) numbers(values []float64) {
	t.write(len(values), func(text []byte, i int) []byte { return append(appendReal(text, values[i]), '\n') })
}

func (t *tables) suffix(s Suffix) {
	listed := s.Listed
	if listed == nil {
		listed = func(i int) bool { return s.Values[i] != 0 }
	}
	entries := 0
	for i := range s.Values {
		entries += count(listed(i))
	}
	fmt.Fprintf(t.out, "suffix %d %d %d 0 0\n%s\n", s.Kind+realSuffix, entries, len(s.Name)+1, s.Name)
	if entries == 0 {
		return
	}
	t.write(len(s.Values), func(text []byte, i int) []byte {
		if !listed(i) {
			return text
		}
		return append(appendEntry(text, i, s.Values[i]), '\n')
	})
}

func appendEntry(line []byte, i int, v float64) []byte {
	return appendReal(append(strconv.AppendInt(line, int64(i), 10), ' '), v)
}

// appendReal appends the shortest text that reads back as v.
func appendReal(line []byte, v float64) []byte {
	switch {
	case math.IsInf(v, 1):
		return append(line, "Infinity"...)
	case math.IsInf(v, -1):
		return append(line, "-Infinity"...)
	}
	return strconv.AppendFloat(line, v, 'g', -1, 64)
}

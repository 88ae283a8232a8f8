package ampl

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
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
	out := bufio.NewWriterSize(w, windowSize)
	writeMessage(out, sol.Message)
	f.writeCounts(out, sol)
	writeNumbers(out, sol.Duals)
	writeNumbers(out, sol.X)
	if f.header.flags&1 != 0 { // CasADi clears the bit, and takes the last lines for x
		fmt.Fprintf(out, "objno 0 %d\n", sol.Code)
		for _, s := range sol.Suffixes {
			writeSuffix(out, s)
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

func writeNumbers(out *bufio.Writer, values []float64) {
	for _, v := range values {
		writeLine(out, appendReal(out.AvailableBuffer(), v))
	}
}

func writeSuffix(out *bufio.Writer, s Suffix) {
	listed := s.Listed
	if listed == nil {
		listed = func(i int) bool { return s.Values[i] != 0 }
	}
	entries := 0
	for i := range s.Values {
		entries += count(listed(i))
	}
	fmt.Fprintf(out, "suffix %d %d %d 0 0\n%s\n", s.Kind+realSuffix, entries, len(s.Name)+1, s.Name)
	for i, v := range s.Values {
		if listed(i) {
			writeEntry(out, i, v)
		}
	}
}

func writeEntry(out *bufio.Writer, i int, v float64) {
	writeLine(out, appendReal(append(strconv.AppendInt(out.AvailableBuffer(), int64(i), 10), ' '), v))
}

// writeLine leaves any error for Flush to report.
func writeLine(out *bufio.Writer, line []byte) { _, _ = out.Write(append(line, '\n')) }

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

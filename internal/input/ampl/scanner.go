package ampl

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/malm-solver/malm/internal/system/memory"
	"github.com/malm-solver/malm/internal/system/source"
)

// windowSize is how much of a file is held at once, and so the longest line. Reading
// through a window that stays in the cache is faster than touching fresh memory.
const windowSize = 64 << 10

// scanner yields the letters, integers and reals of a .nl file, text or binary.
// On a fault it panics with a *source.Error, which catch turns into an error.
type scanner struct {
	input

	// window is the part of store that may be read. In a text file it ends with a
	// line feed, so that a loop over the characters of a line needs no other test.
	window, store []byte
	pos           int
	offset        int64 // of the window in the file

	binary    bool
	bigEndian bool
	intSize   int // in bytes, of a binary integer
	opSize    int // in bytes, of a binary operator code

	reals realCache
}

func newScanner(in input) scanner {
	return scanner{input: in, store: make([]byte, min(in.size, windowSize)+1)}
}

// stopped is what Options.Stop has returned.
type stopped struct{ error }

// catch stores the error with which a scanner gave up. It must be deferred.
func catch(err *error) {
	switch r := recover().(type) {
	case nil:
	case *source.Error:
		*err = r
	case *memory.Shortage:
		r.Work, *err = "reading the model", r
	case stopped:
		*err = r.error
	default:
		panic(r)
	}
}

func (s *scanner) position() int64 { return s.offset + int64(s.pos) }

func (s *scanner) remaining() int64 { return s.size - s.position() }

// seek moves the window to an offset in the file.
func (s *scanner) seek(offset int64) {
	const between = 4 << 20 // bytes: some hundredths of a second
	if s.Stop != nil && offset/between > s.offset/between {
		if err := s.Stop(); err != nil {
			panic(stopped{err})
		}
	}
	s.offset, s.pos = offset, 0
	n, err := s.file.ReadAt(s.store[:len(s.store)-1], offset)
	if err != nil && !errors.Is(err, io.EOF) {
		panic(&source.Error{File: s.path, Msg: "cannot read the file: " + err.Error()})
	}
	s.window = s.store[:n]
	switch {
	case s.binary || n == 0 || s.window[n-1] == '\n':
	case n < len(s.store)-1 || offset+int64(n) >= s.size:
		s.window = append(s.window, '\n')
	default:
		if s.window = s.window[:bytes.LastIndexByte(s.window, '\n')+1]; len(s.window) == 0 {
			s.fail("the line is longer than the limit of %d characters", windowSize)
		}
	}
}

// advance moves the window on, so that at least n more bytes can be read.
func (s *scanner) advance(n int) {
	if s.seek(s.position()); len(s.window) < n {
		s.truncated("in the middle of a segment")
	}
}

// done skips blank lines and comments, and reports whether the file has ended.
func (s *scanner) done() bool {
	for {
		if s.pos == len(s.window) {
			if s.seek(s.position()); len(s.window) == 0 {
				return true
			}
		}
		switch c := s.window[s.pos]; {
		case s.binary || c > '#':
			return false
		case c == '#':
			s.skipLine()
		case c == '\n' || isBlank(c) || c == dosEndMark:
			s.pos++
		default:
			return false
		}
	}
}

// dosEndMark is the character with which some Windows tools end a file.
const dosEndMark = 0x1a

func isBlank(c byte) bool { return c == ' ' || c == '\t' || c == '\r' }

// letter returns the byte that starts a segment, a node or a pair of bounds.
func (s *scanner) letter() byte {
	s.startLine()
	s.pos++
	return s.window[s.pos-1]
}

// startLine moves to the next item, which must exist.
func (s *scanner) startLine() {
	if s.pos >= len(s.window) || s.window[s.pos] <= '#' {
		s.findLine()
	}
}

func (s *scanner) findLine() {
	if s.done() {
		s.truncated("in the middle of a segment")
	}
}

// endLine passes the end of a line, with any comment on it.
func (s *scanner) endLine() {
	if !s.binary {
		if s.window[s.pos] != '\n' {
			s.skipComment()
		}
		s.pos++
	}
}

func (s *scanner) skipComment() {
	if s.hasField() {
		s.fail("expected the end of the line, found %s", s.found())
	}
	s.skipLine()
}

func (s *scanner) skipLine() { s.pos += bytes.IndexByte(s.window[s.pos:], '\n') }

// hasField skips blanks, and reports whether a text line has another field.
func (s *scanner) hasField() bool {
	for isBlank(s.window[s.pos]) {
		s.pos++
	}
	return s.window[s.pos] != '\n' && s.window[s.pos] != '#'
}

// field returns the next field of a text line without passing it.
func (s *scanner) field() []byte {
	s.hasField()
	return s.window[s.pos : s.pos+bytes.IndexAny(s.window[s.pos:], " \t\r\n#")]
}

// fixed returns a signed binary integer of 2, 4 or 8 bytes.
func (s *scanner) fixed(size int) int64 {
	if len(s.window)-s.pos < size {
		s.advance(size)
	}
	b := s.window[s.pos:]
	s.pos += size
	switch {
	case size == 4 && s.bigEndian:
		return int64(int32(binary.BigEndian.Uint32(b)))
	case size == 4:
		return int64(int32(binary.LittleEndian.Uint32(b)))
	case size == 8 && s.bigEndian:
		return int64(binary.BigEndian.Uint64(b))
	case size == 8:
		return int64(binary.LittleEndian.Uint64(b))
	case s.bigEndian:
		return int64(int16(binary.BigEndian.Uint16(b)))
	}
	return int64(int16(binary.LittleEndian.Uint16(b)))
}

// integer returns the next integer of a line.
func (s *scanner) integer() int {
	if s.binary {
		return int(s.fixed(s.intSize))
	}
	start := s.pos
	if s.window[start] == ' ' {
		start++
	}
	n, end := appendDigits(0, s.window, start)
	if end == start || end-start >= maxDigits || s.window[end] > '#' {
		return s.unusualInteger()
	}
	s.pos = end
	return int(n)
}

// index returns an integer that must number one of count things, from 0.
func (s *scanner) index(what string, count int) int {
	i := s.integer()
	if uint(i) >= uint(count) {
		s.fail("%s %d is out of range: the header declares %d, numbered from 0", what, i, count)
	}
	return i
}

// count returns how many items follow, each of which takes a byte or more.
func (s *scanner) count() int {
	n := s.integer()
	if n < 0 {
		s.fail("the count %d is negative", n)
	}
	if int64(n) > s.remaining() {
		s.truncated(fmt.Sprintf("too soon for the %d items announced here", n))
	}
	return n
}

// real returns the next number of a line, which may be infinite but not NaN.
func (s *scanner) real() float64 {
	if s.binary {
		return s.notNaN(math.Float64frombits(uint64(s.fixed(8))))
	}
	return s.decimal()
}

func (s *scanner) notNaN(v float64) float64 {
	if math.IsNaN(v) {
		s.failWith("a missing value in the model's data often becomes NaN", "a number is NaN")
	}
	return v
}

// name returns the name that ends the first line of a suffix or a function.
func (s *scanner) name() string {
	if !s.binary {
		word := s.field()
		s.pos += len(word)
		return string(word)
	}
	n := s.count()
	if len(s.window)-s.pos < n {
		s.advance(n)
	}
	s.pos += n
	return string(s.window[s.pos-n : s.pos])
}

// found describes the next field of a text line for a message.
func (s *scanner) found() string {
	if word := s.field(); len(word) > 0 {
		return fmt.Sprintf("%q", source.Abridge(string(word)))
	}
	return "the end of the line"
}

const cutShort = "was the file cut short, by a full disk or an interrupted copy?"

func (s *scanner) truncated(where string) { s.failWith(cutShort, "the file ends %s", where) }

// expected gives up on a field. In the last line of a file, the likely cause is truncation.
func (s *scanner) expected(what string) {
	hint := ""
	if found := s.field(); s.remaining() <= int64(len(found)) {
		hint = cutShort
	}
	s.failWith(hint, "expected %s, found %s", what, s.found())
}

func (s *scanner) fail(format string, args ...any) { s.failWith("", format, args...) }

// failWith gives up at the present line, or at the present byte of a binary file.
func (s *scanner) failWith(hint, format string, args ...any) {
	e := &source.Error{File: s.path, Msg: fmt.Sprintf(format, args...), Hint: hint}
	if s.binary {
		e.Msg = fmt.Sprintf("near byte %d: %s", s.position(), e.Msg)
		panic(e)
	}
	start := bytes.LastIndexByte(s.window[:s.pos], '\n') + 1
	line, _, _ := bytes.Cut(s.window[start:], []byte{'\n'})
	e.Text = strings.ToValidUTF8(string(line), "?")
	e.Line = s.lineAt(min(s.position(), s.size-1))
	panic(e)
}

// lineAt returns the number of the line that holds an offset. It spoils the window.
func (s *scanner) lineAt(offset int64) int {
	line, before := 1, io.NewSectionReader(s.file, 0, offset)
	for {
		n, err := before.Read(s.store)
		line += bytes.Count(s.store[:n], []byte{'\n'})
		if err != nil {
			return line
		}
	}
}

package ampl

import (
	"bytes"
	"errors"
	"io"
	"math"
	"os"
	"strings"

	"github.com/malm-solver/malm/internal/expr"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/source"
)

// Read reads a .nl file, text or binary. A fault in it is a *source.Error.
func Read(path string) (*File, error) {
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && info.Size() <= maxFileSize {
		if file, err := os.Open(path); err == nil {
			defer func() { _ = file.Close() }() // nothing was written, so nothing can be lost
			f, err := parse(path, file, info.Size())
			if fault, ok := errors.AsType[*source.Error](err); !ok || fault.Line != 1 && info.Size() > maxResaved {
				return f, err
			}
		}
	}
	raw, err := source.ReadFile(path, maxFileSize)
	if err != nil {
		return nil, err
	}
	return Parse(path, raw)
}

// Parse is Read for a file that is already in memory. If it is not as a modelling tool
// writes it, it is taken as text that an editor has saved again in its own way.
func Parse(path string, raw []byte) (*File, error) {
	f, err := parse(path, bytes.NewReader(raw), int64(len(raw)))
	if err == nil || isBinary(raw) {
		return f, err
	}
	text, undecodable := source.Decode(path, raw)
	if undecodable != nil {
		return nil, undecodable
	}
	if text = source.Plain(text); text == string(raw) {
		return nil, err
	}
	return parse(path, strings.NewReader(text), int64(len(text)))
}

func isBinary(raw []byte) bool {
	return len(raw) > 1 && strings.IndexByte(binaryFormats, raw[0]) >= 0 && raw[1] != 0
}

// reader fills a File from the segments of a .nl file.
type reader struct {
	*scanner
	*File
	expressions

	terms                       []model.Term // room for the linear parts
	rowTermsRead, goalTermsRead int
	seenRows, seenObjectives    []seen
	seenOnce                    [math.MaxUint8 + 1]bool // by the segment's letter
}

// seen records which segments a row or an objective has had.
type seen struct{ expression, linear bool }

func parse(path string, file io.ReaderAt, size int64) (_ *File, err error) {
	defer catch(&err)
	r := newReader(newScanner(path, file, size))
	for !r.done() {
		r.segment()
	}
	r.checkComplete()
	return r.File, nil
}

func newReader(s *scanner) *reader {
	h := s.readHeader()
	m := &model.Model{
		Graph: expr.NewGraph(),
		Lower: make([]float64, h.vars), Upper: make([]float64, h.vars), Start: make([]float64, h.vars),
		Rows:     make([]model.Function, h.rows),
		RowLower: make([]float64, h.rows), RowUpper: make([]float64, h.rows), Omega: make([]float64, h.rows),
	}
	r := &reader{
		scanner:  s,
		File:     &File{Model: m, Path: s.path, Objectives: h.objectives, Integers: h.integers, header: h},
		terms:    make([]model.Term, 0, h.rowTerms+h.goalTerms),
		seenRows: make([]seen, h.rows), seenObjectives: make([]seen, h.objectives),
	}
	if h.logicalRows > 0 {
		r.refuseLogical()
	}
	r.startGraph()
	return r
}

func (r *reader) segment() {
	switch letter := r.letter(); letter {
	case 'C':
		i := r.claim(OnRows, r.seenRows, letter)
		r.endLine()
		r.Model.Rows[i].Expr = r.expression()
	case 'O':
		r.objective()
	case 'V':
		r.definedVariable()
	case 'J':
		i := r.claim(OnRows, r.seenRows, letter)
		r.Model.Rows[i].Linear = r.linearPart(&r.rowTermsRead)
	case 'G':
		i := r.claim(OnObjectives, r.seenObjectives, letter)
		if linear := r.linearPart(&r.goalTermsRead); i == 0 {
			r.Model.Objective.Linear = linear
		}
	case 'b':
		r.bounds(letter, OnVars, r.Model.Lower, r.Model.Upper)
	case 'r':
		r.bounds(letter, OnRows, r.Model.RowLower, r.Model.RowUpper)
	case 'x':
		r.startingValues(OnVars, r.Model.Start)
	case 'd':
		if r.Duals == nil {
			r.Duals = make([]float64, r.header.rows)
		}
		r.startingValues(OnRows, r.Duals)
	case 'k', 'K':
		r.skipColumnCounts()
	case 'S':
		r.suffix()
	case 'F':
		r.refuseFunction()
	default:
		r.fail("expected the start of a segment, found %q", letter)
	}
}

// checkComplete notices a file that ends between two segments.
func (r *reader) checkComplete() {
	h := &r.header
	lacks := func(what string, args ...any) { r.failWith(cutShort, "the file ends without "+what, args...) }
	for i, s := range r.seenRows {
		if !s.expression {
			lacks("the C segment of row %d", i)
		}
	}
	for i, s := range r.seenObjectives {
		if !s.expression {
			lacks("the O segment of objective %d", i)
		}
	}
	switch {
	case h.rows > 0 && !r.seenOnce['r']:
		lacks("the bounds of its rows (segment r)")
	case h.vars > 0 && !r.seenOnce['b']:
		lacks("the bounds of its variables (segment b)")
	case r.rowTermsRead < h.rowTerms:
		lacks("%d of the %d Jacobian entries (segments J) that its header declares", h.rowTerms-r.rowTermsRead, h.rowTerms)
	case r.goalTermsRead < h.goalTerms:
		lacks("%d of the %d gradient entries (segments G) that its header declares", h.goalTerms-r.goalTermsRead, h.goalTerms)
	}
}

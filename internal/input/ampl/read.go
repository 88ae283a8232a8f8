package ampl

import (
	"bytes"
	"errors"
	"io"
	"math"
	"os"
	"strings"

	"github.com/malm-solver/malm/internal/input/infinite"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/system/memory"
	"github.com/malm-solver/malm/internal/system/parallel"
	"github.com/malm-solver/malm/internal/system/source"
)

// Options say how to read a file.
type Options struct {
	Threads   int // 0 means one for each processor; the limit holds for WriteSol too
	Infinite  infinite.From
	Libraries []string // the files in which to look for external functions

	// Stop, if set, is asked now and then in a long file, from any thread. An error ends the reading.
	Stop func() error
}

// Read reads a .nl file, text or binary, on one thread. A fault in it is a *source.Error.
func Read(path string) (*File, error) { return Options{Threads: 1}.Read(path) }

// Read is the function Read, with options.
func (o Options) Read(path string) (*File, error) {
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && info.Size() <= maxFileSize {
		if file, err := os.Open(path); err == nil {
			defer func() { _ = file.Close() }() // nothing was written, so nothing can be lost
			f, err := parse(input{path, file, info.Size(), o})
			if fault, ok := errors.AsType[*source.Error](err); !ok || fault.Line != 1 && info.Size() > maxResaved {
				return f, err
			}
		}
	}
	raw, err := source.ReadFile(path, maxFileSize)
	if err != nil {
		return nil, err
	}
	return o.parse(path, raw)
}

// Parse is Read for a file that is already in memory. If it is not as a modelling tool
// writes it, it is taken as text that an editor has saved again in its own way.
func Parse(path string, raw []byte) (*File, error) { return Options{}.parse(path, raw) }

func (o Options) parse(path string, raw []byte) (*File, error) {
	o.Threads = 1
	f, err := parse(input{path, bytes.NewReader(raw), int64(len(raw)), o})
	if _, isFault := errors.AsType[*source.Error](err); !isFault || isBinary(raw) {
		return f, err
	}
	text, undecodable := source.Decode(path, raw)
	if undecodable != nil {
		return nil, undecodable
	}
	if text = source.Plain(text); text == string(raw) {
		return nil, err
	}
	return parse(input{path, strings.NewReader(text), int64(len(text)), o})
}

func isBinary(raw []byte) bool {
	return len(raw) > 1 && strings.IndexByte(binaryFormats, raw[0]) >= 0 && raw[1] != 0
}

// reader fills a File from the segments of a .nl file.
type reader struct {
	scanner
	*File
	expressions
	calls
	tally
	terms  []model.Term // room for the linear parts
	counts *survey      // nil for a small or binary file
}

// tally records which segments a reader has met.
type tally struct {
	rowTerms, goalTerms int
	rows, objectives    []seen
	once                [math.MaxUint8 + 1]bool // by the segment's letter
}

// seen records which segments a row or an objective has had.
type seen struct{ expression, linear bool }

// input is a file's bytes, and how to read them.
type input struct {
	path string
	file io.ReaderAt
	size int64
	Options
}

func parse(in input) (_ *File, err error) {
	defer catch(&err)
	r := start(in)
	if r.header.casADi {
		return parseCasADi(in)
	}
	threads := parallel.Threads(in.Threads)
	if threads > 1 && r.counts != nil && !r.readHalves() {
		r = start(in) // one reader finds the first fault
	}
	r.threads = threads
	return r.finish(), nil
}

// finish reads the segments that are left.
func (r *reader) finish() *File {
	for !r.done() {
		r.segment()
	}
	r.checkComplete()
	return r.File
}

// start reads the header, and sets aside room for what it declares.
func start(in input) *reader {
	s := newScanner(in)
	h := s.readHeader()
	memory.Need(bytesPerVar*int64(h.vars) + bytesPerRow*int64(h.rows) + bytesPerTerm*int64(h.rowTerms+h.goalTerms))
	m := &model.Model{
		Graph: expr.NewGraph(),
		Lower: make([]float64, h.vars), Upper: make([]float64, h.vars), Start: make([]float64, h.vars),
		Rows:     make([]model.Function, h.rows),
		RowLower: make([]float64, h.rows), RowUpper: make([]float64, h.rows), Omega: make([]float64, h.rows),
	}
	r := newReader(s, &File{Model: m, Path: in.path, Objectives: h.objectives, Integers: h.integers, header: h})
	if h.logicalRows > 0 {
		r.refuseLogical()
	}
	const bytesPerNode = 8 // an operator and its operands take about that, as text or binary
	nodes := int(r.size / bytesPerNode)
	if !r.binary && r.size >= parallelSize {
		r.counts = r.survey()
		nodes = r.counts.nodes(r.size)
	}
	r.startGraph(min(nodes, maxNodes))
	return r
}

func newReader(s scanner, f *File) *reader {
	return &reader{scanner: s, File: f, tally: tally{rows: make([]seen, f.header.rows), objectives: make([]seen, f.header.objectives)}}
}

func (r *reader) segment() {
	switch letter := r.letter(); letter {
	case 'C':
		i := r.claim(OnRows, r.rows, letter)
		r.endLine()
		r.Model.Rows[i].Expr = r.expression()
	case 'O':
		r.objective()
	case 'V':
		r.definedVariable()
	case 'J':
		i := r.claim(OnRows, r.rows, letter)
		r.Model.Rows[i].Linear = r.linearPart(&r.rowTerms)
	case 'G':
		i := r.claim(OnObjectives, r.objectives, letter)
		if linear := r.linearPart(&r.goalTerms); i == 0 {
			r.Model.Objective.Linear = linear
		}
	case 'b':
		r.bounds(letter, OnVars, r.Model.Lower, r.Model.Upper)
	case 'r':
		r.bounds(letter, OnRows, r.Model.RowLower, r.Model.RowUpper)
	case 'x':
		r.startingValues(letter, OnVars, r.Model.Start)
	case 'd':
		r.Duals = make([]float64, r.header.rows)
		r.startingValues(letter, OnRows, r.Duals)
	case 'k', 'K':
		r.skipColumnCounts()
	case 'S':
		r.suffix()
	case 'F':
		r.declareFunction()
	default:
		r.fail("expected the start of a segment, found %q", letter)
	}
}

// checkComplete notices a file that ends between two segments.
func (r *reader) checkComplete() {
	h := &r.header
	lacks := func(what string, args ...any) { r.failWith(cutShort, "the file ends without "+what, args...) }
	for i, s := range r.rows {
		if !s.expression {
			lacks("the C segment of row %d", i)
		}
	}
	for i, s := range r.objectives {
		if !s.expression {
			lacks("the O segment of objective %d", i)
		}
	}
	switch {
	case h.rows > 0 && !r.once['r']:
		lacks("the bounds of its rows (segment r)")
	case h.vars > 0 && !r.once['b']:
		lacks("the bounds of its variables (segment b)")
	case r.rowTerms < h.rowTerms:
		lacks("%d of the %d Jacobian entries (segments J) that its header declares", h.rowTerms-r.rowTerms, h.rowTerms)
	case r.goalTerms < h.goalTerms:
		lacks("%d of the %d gradient entries (segments G) that its header declares", h.goalTerms-r.goalTerms, h.goalTerms)
	}
}

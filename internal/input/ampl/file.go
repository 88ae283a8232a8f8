// Package ampl reads and writes the files through which AMPL, Pyomo, JuMP and CasADi
// talk to a solver: the model (.nl, with names in .row and .col) and the answer (.sol).
// The format is described in Gay, "Writing .nl Files".
package ampl

import "github.com/malm-solver/malm/internal/model"

// File is the content of a .nl file.
type File struct {
	// Model has the first objective. It has no names until ReadNames is called.
	Model *model.Model
	Path  string

	Objectives int       // how many the file has
	Integers   int       // how many variables are binary or integer; Model relaxes them
	Duals      []float64 // the starting multiplier of each row, or nil if the file gives none

	header   header
	suffixes []sparseSuffix
	threads  int
}

// Kind says what a suffix is attached to.
type Kind int

// The kinds of suffix, numbered as in the files.
const (
	OnVars Kind = iota
	OnRows
	OnObjectives
	OnProblem
)

// item returns the word for one of the things that a kind of suffix is attached to.
func (k Kind) item() string { return [...]string{"variable", "row", "objective", "problem"}[k] }

// Suffix is a named number for each item of one kind.
type Suffix struct {
	Kind   Kind
	Name   string
	Values []float64
	Listed func(i int) bool // which items to write; nil lists those that are not zero
}

// sparseSuffix is a suffix as a file gives it.
type sparseSuffix struct {
	kind    Kind
	name    string
	entries []model.Term
}

// Suffix returns the values of a suffix, one for each item, or nil if the file lacks it.
func (f *File) Suffix(kind Kind, name string) []float64 {
	var values []float64
	for _, s := range f.suffixes {
		if s.kind != kind || s.name != name {
			continue
		}
		if values == nil {
			values = make([]float64, f.header.items(kind))
		}
		for _, e := range s.entries {
			values[e.Var] = e.Coef
		}
	}
	return values
}

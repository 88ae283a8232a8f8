// Package lang reads the model language. A file is cut into tokens, parsed into
// statements, and expanded into a model.Model or a problem.Problem.
package lang

import (
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/system/source"
)

// Set replaces the value of a param, or the file of a data table, as --set does.
type Set struct {
	Name, Value string
}

// Program is what a model file states. Exactly one of Static and Control is set.
type Program struct {
	Static  *model.Model
	Control *problem.Problem

	Files  []string // the model, then every data file that it read
	Params []Param  // those without indices, in the order of their declaration
	Data   []Series // what belongs beside the trajectories of a control model
	Named  []Named  // the lets that vary in time, element by element

	Quotes   source.Quotes // of the constraints that have no label
	Warnings []string      // what the user should know before trusting the answer
	Notes    []string      // how the data were read, where a user might wonder
}

// Param is a constant of the model, with the value that was used.
type Param struct {
	Name  string
	Value float64
}

// Named is an expression with its name.
type Named struct {
	Name string
	Expr expr.ID
}

// Series is a column of data over time.
type Series struct {
	Name        string // such as "obs.y"
	Series      string // the state or control that the model compares it with, or ""
	Time, Value []float64
}

// Load reads a model file and the tables that it names. Its errors are mistakes in
// those or in sets, and of type *source.Error. It is safe for concurrent use.
func Load(path string, sets []Set) (*Program, error) { return LoadUntil(nil, path, sets) }

// LoadUntil is Load, but in a large model it asks stop now and then, and ends with any error from that.
func LoadUntil(stop func() error, path string, sets []Set) (*Program, error) {
	return loader{read: source.ReadFile, limits: defaultLimits(), stop: stop}.load(path, sets)
}

// loader is where files come from, and how large a model may be.
type loader struct {
	read       func(path string, limit int64) ([]byte, error)
	limits     limits
	stop       func() error    // or nil
	fromGo     bool            // the sets come from a program, not from the command line
	adjustable map[string]bool // the names of the sets that become parameters of the model
	watched    map[string]bool // the params whose elements are recorded
	comparing  bool            // comparisons with data are recorded
}

func (l loader) load(path string, sets []Set) (*Program, error) {
	b, err := l.open(path, sets)
	if err != nil {
		return nil, err
	}
	return new(b.Program), nil // a copy, so that the rest of the builder can be freed
}

func (l loader) open(path string, sets []Set) (*builder, error) {
	raw, err := l.read(path, maxBytes)
	if err != nil {
		return nil, err
	}
	text, err := source.Decode(path, raw)
	if err != nil {
		return nil, err
	}
	orders := map[string]int{}
	b, err := l.build(path, text, sets, orders)
	if err == nil && len(orders) > 0 {
		return l.build(path, text, sets, orders) // now that the higher derivatives are known
	}
	return b, err
}

func (l loader) build(path, text string, sets []Set, orders map[string]int) (*builder, error) {
	b := newBuilder(l, path, text, orders)
	return b, attempt(path, text, func() { b.build(sets) })
}

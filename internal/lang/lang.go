// Package lang reads the model language. A file is cut into tokens, parsed into
// statements, and expanded into a model.Model or a control.Problem.
package lang

import (
	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/source"
)

// Set replaces the value of a param, or the file of a data table, as --set does.
type Set struct {
	Name, Value string
}

// Program is what a model file states. Exactly one of Static and Control is set.
type Program struct {
	Static  *model.Model
	Control *control.Problem

	Files  []string // the model, then every data file that it read
	Params []Param  // those without indices, in the order of their declaration
	Data   []Series // what belongs beside the trajectories of a control model
}

// Param is a constant of the model, with the value that was used.
type Param struct {
	Name  string
	Value float64
}

// Series is a column of data over time.
type Series struct {
	Name        string // such as "obs.y"
	Series      string // the state or control that the model compares it with, or ""
	Time, Value []float64
}

// Load reads a model file and the tables that it names. Its errors are mistakes in
// those or in sets, and of type *source.Error. It is safe for concurrent use.
func Load(path string, sets []Set) (*Program, error) {
	return nil, &source.Error{File: path, Msg: "the model language is not available yet"}
}

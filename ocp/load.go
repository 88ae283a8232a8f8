package ocp

import (
	"errors"
	"fmt"
	"slices"

	"github.com/malm-solver/malm"
	"github.com/malm-solver/malm/internal/input/lang"
)

// Load reads a control model from a file in the model language. params may be nil. The Problem
// takes further unknowns and constraints like any other.
func Load(path string, params malm.Params) (*Problem, error) { return adopt(lang.Open(path, params)) }

// Parse is [Load] for the text of a model. Data files are found from the current folder.
func Parse(text string, params malm.Params) (*Problem, error) { return adopt(lang.Read(text, params)) }

func adopt(s *lang.Scope, err error) (*Problem, error) {
	if err == nil && s.Control == nil {
		err = errors.New("the model has no time, so it is static; read it with package malm")
	}
	if err != nil {
		return nil, fmt.Errorf("ocp: %w", err)
	}
	p := &Problem{scope: s, paramNames: s.ParamNames, hasTime: true, hasCost: s.HasObjective}
	p.start(s.Control)
	for _, name := range s.ParamNames {
		p.names[name] = true
	}
	for _, v := range p.inner.Statics {
		p.names[v.Name] = true
	}
	for _, v := range p.inner.Variables {
		p.names[v.Name] = true
	}
	for _, c := range p.inner.Constraints {
		p.rowNames[c.Name] = true
		if !p.inner.Varies(c.Expr) {
			p.staticRows++
		}
	}
	return p, nil
}

// Lookup returns what a name stands for in a problem from [Load] or [Parse], for use with
// [Result.At], [Result.Value], [Solver.SetParam] or a new constraint. It takes any expression
// of the model language that is one number, such as "r[2]", "norm(v)" or "m(T)".
//
// Like making any expression, it counts as a change to the Problem.
func (p *Problem) Lookup(expression string) (malm.Expr, error) {
	ref, err := p.ready().scope.Lookup(expression)
	if err != nil {
		return malm.Expr{}, fmt.Errorf("ocp: %w", err)
	}
	return malm.Expr(ref), nil
}

// LookupArray is [Problem.Lookup] for a vector or a matrix, whose elements it returns row by row.
func (p *Problem) LookupArray(expression string) ([]malm.Expr, error) {
	refs, err := p.ready().scope.LookupArray(expression)
	if err != nil {
		return nil, fmt.Errorf("ocp: %w", err)
	}
	list := make([]malm.Expr, len(refs))
	for i, r := range refs {
		list[i] = malm.Expr(r)
	}
	return list, nil
}

// LookupConstraint returns the constraint with a name, such as "arrival" or "start[2]".
func (p *Problem) LookupConstraint(name string) (Constraint, error) {
	p = p.ready()
	row := 0
	for _, c := range p.inner.Constraints {
		switch static := !p.inner.Varies(c.Expr); {
		case c.Name == name && static:
			return Constraint{p.inner.Graph, row}, nil
		case c.Name == name:
			return Constraint{}, nil
		case static:
			row++
		}
	}
	return Constraint{}, fmt.Errorf("ocp: the problem has no constraint %q", name)
}

// Warnings returns what the reader of a model's text and data should know before trusting
// its answer, such as that missing measurements were left out.
func (p *Problem) Warnings() []string {
	if s := p.ready().scope; s != nil {
		return slices.Clone(s.Warnings)
	}
	return nil
}

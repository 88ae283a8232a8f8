package cli

import (
	"fmt"
	"strings"

	"github.com/malm-solver/malm/internal/app/modelfile"
	"github.com/malm-solver/malm/internal/input/lang"
	"github.com/malm-solver/malm/internal/input/options"
)

// Flags hold text, which the option table reads and checks as it does key=value.

// modelFlags choose one model.
type modelFlags struct {
	File     string   `arg:"" help:"A .malm or .nl file, or example:NAME for a bundled model."`
	Set      []string `sep:"none" placeholder:"NAME=VALUE" help:"Give a param another value, or a data table another file. May be repeated."`
	Omega    *string  `placeholder:"W" help:"Soften every equality that has no omega of its own: it adds residual²/(2W) to the objective."`
	Elements *string  `group:"Optimal control" placeholder:"N" help:"Use a fixed uniform mesh of N elements, with no refinement."`
}

// spec returns the model with the options of the given flags, and its own.
func (f *modelFlags) spec(o options.Options) (modelfile.Spec, error) {
	spec := modelfile.Spec{File: f.File, Options: o}
	for _, set := range f.Set {
		name, value, ok := strings.Cut(set, "=")
		if !ok {
			return spec, fmt.Errorf("--set takes NAME=VALUE, not %q", set)
		}
		spec.Sets = append(spec.Sets, lang.Set{Name: strings.TrimSpace(name), Value: strings.TrimSpace(value)})
	}
	err := setFlags(&spec.Options, flag{"--omega", f.Omega}, flag{"--elements", f.Elements})
	return spec, err
}

// meshFlags shape the transcription of a control model.
type meshFlags struct {
	Accuracy           *string `group:"Optimal control" placeholder:"A" help:"Refine the mesh until cost and residual have this relative accuracy (default 1e-6)."`
	FirstElements      *string `group:"Optimal control" placeholder:"N" help:"Begin on a mesh of N equal elements, and refine from there."`
	Degree             *string `group:"Optimal control" placeholder:"P" help:"Degree of the polynomials on an element."`
	ContinuousControls bool    `group:"Optimal control" help:"Do not let controls jump between elements."`
	Transcription      *string `group:"Optimal control" placeholder:"penalty|radau" help:"Use only the integral penalty, or only Radau collocation (default: the penalty first)."`
}

func (f *meshFlags) apply(o *options.Options) error {
	return setFlags(o, flag{"--accuracy", f.Accuracy}, flag{"--first-elements", f.FirstElements}, flag{"--degree", f.Degree},
		flag{"--transcription", f.Transcription}, switchFlag("--continuous-controls", f.ContinuousControls))
}

// solverFlags steer a solve.
type solverFlags struct {
	Method    *string  `placeholder:"M" help:"auto (the default), malm, alm, qpm, haleqo or ncl."`
	Tol       *string  `placeholder:"T" help:"Largest scaled error in the optimality conditions (default 1e-8)."`
	MaxIter   *string  `placeholder:"N" help:"Stop after N iterations (default 3000)."`
	TimeLimit *string  `placeholder:"TIME" help:"Stop after this time: seconds, or such as 5m."`
	Threads   *string  `placeholder:"N" help:"Use at most N threads (default: one for each core)."`
	Option    []string `sep:"none" placeholder:"KEY=VALUE" help:"Set any option that malm -= lists. May be repeated."`
	meshFlags
}

// options returns what the flags set. An option file beats --option, as it does in
// Ipopt, and a flag of its own beats both.
func (f *solverFlags) options() (o options.Options, err error) {
	if err = o.SetArgs(f.Option); err != nil {
		return o, err
	}
	if err = o.ReadFile(options.Strictly); err != nil {
		return o, err
	}
	if err = f.apply(&o); err != nil {
		return o, err
	}
	err = setFlags(&o, flag{"--method", f.Method}, flag{"--tol", f.Tol}, flag{"--max-iter", f.MaxIter},
		flag{"--time-limit", f.TimeLimit}, flag{"--threads", f.Threads})
	return o, err
}

// flag is a flag's name, and its value if it was given.
type flag struct {
	name  string
	value *string
}

func switchFlag(name string, on bool) flag {
	if !on {
		return flag{name, nil}
	}
	return flag{name, new("yes")}
}

func setFlags(o *options.Options, flags ...flag) error {
	for _, f := range flags {
		if f.value == nil {
			continue
		}
		if err := o.Set(f.name, *f.value); err != nil {
			return err
		}
	}
	return nil
}

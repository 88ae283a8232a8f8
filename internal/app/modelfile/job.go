// Package modelfile takes one model file from text to result: it loads the file, applies the
// user's options, and solves. Every command that solves goes through it.
package modelfile

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/control/structure"
	"github.com/malm-solver/malm/internal/input/ampl"
	"github.com/malm-solver/malm/internal/input/lang"
	"github.com/malm-solver/malm/internal/input/options"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/output/result"
	"github.com/malm-solver/malm/internal/system/memory"
	"github.com/malm-solver/malm/internal/system/source"
	"github.com/malm-solver/malm/internal/system/stopwatch"
	"github.com/malm-solver/malm/internal/system/version"
)

// Spec says what to solve, and how.
type Spec struct {
	File    string // a .nl file, a file in the model language, or a bundled example
	Sets    []lang.Set
	Options options.Options
	Asked
}

// Job is a loaded model. It serves one solve at a time; separate Jobs are independent.
type Job struct {
	Static  *model.Model     // nil for a control model
	Control *problem.Problem // nil for a static one
	NL      *ampl.File       // nil unless the model came from a .nl file

	Freedom *structure.Freedom // of a control model; else nil

	Inputs   []string      // the model, then every other file that it depends on
	Warnings []string      // what the user should know before trusting the answer
	Notes    []string      // for the log: how the data were read
	Quotes   source.Quotes // the texts of the constraints that have no label

	spec    Spec
	reading time.Duration
	data    []lang.Series
	named   []lang.Named

	source *lang.Source // nil unless the model is to be read again
	params []lang.Param // those of Sensitivity
}

// Run is what may differ between two solves of a Job.
type Run struct {
	// Start, if set, is an earlier result whose values replace the guesses, by name.
	Start *result.Result
	// Guess, if set, may change the guesses in x. In a control model they are those
	// of the static unknowns, then a constant level for each control.
	Guess func(x, lower, upper []float64)

	OnIteration func(nlp.Iteration)
	OnMesh      func(control.Pass)
}

// IsNL reports whether a file is read as a .nl file.
func IsNL(file string) bool { return strings.EqualFold(filepath.Ext(file), ".nl") }

// ErrStopped is among the causes of an error if reading was cancelled or ran out of time.
var ErrStopped = errors.New("while reading the model")

// readingGrace is how long reading may outlast the time limit. To finish it yields a result, with the start.
const readingGrace = time.Second

// Load reads a model, and refuses options that do not apply to it.
func Load(spec Spec) (*Job, error) { return LoadContext(context.Background(), spec) }

// LoadContext is Load for a reading that may be cancelled. Its time counts against the limit of each solve.
func LoadContext(ctx context.Context, spec Spec) (_ *Job, err error) {
	defer memory.Catch(&err, "reading the model")
	timing, limit, began := spec.Options.Settings.Timing, spec.Options.Settings.TimeLimit, time.Now()
	defer timing.Since(stopwatch.Reading, began)

	j := &Job{spec: spec}
	defer func() { j.reading = time.Since(began) }()
	err = j.read(func() error {
		if ctx.Err() != nil {
			return fmt.Errorf("interrupted %w", ErrStopped)
		} else if limit > 0 && time.Since(began)-readingGrace > limit {
			return fmt.Errorf("reached the time limit %w", ErrStopped)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if err := j.checkOptions(); err != nil {
		return nil, err
	}
	if j.Control == nil {
		return j, j.checkAsked()
	}
	freedom, slips, err := control.Examine(j.Control)
	if err != nil {
		return nil, j.placed(err)
	}
	j.Freedom, j.Warnings = &freedom, append(j.Warnings, slips...)
	return j, j.checkAsked()
}

func (j *Job) read(stop func() error) error {
	switch file := j.spec.File; {
	case strings.HasPrefix(file, ExamplePrefix):
		return j.readExample(stop)
	case IsNL(file):
		return j.readNL(stop)
	default:
		return j.readProgram(file, stop)
	}
}

func (j *Job) readProgram(file string, stop func() error) (err error) {
	var program *lang.Program
	if j.spec.Page || j.spec.Sensitivity != nil {
		j.source = lang.NewSource(file, j.spec.Sets)
		j.source.Stop = stop
		program, j.params, err = j.source.Load(j.spec.Sensitivity)
	} else {
		program, err = lang.LoadUntil(stop, file, j.spec.Sets)
	}
	if err != nil {
		return err
	}
	j.Static, j.Control, j.Inputs, j.data = program.Static, program.Control, program.Files, program.Data
	j.named = program.Named
	j.Warnings, j.Notes, j.Quotes = append(j.Warnings, program.Warnings...), program.Notes, program.Quotes
	return nil
}

func (j *Job) checkOptions() error {
	o := &j.spec.Options
	for _, given := range o.Given() {
		switch {
		case given.Scope == options.ControlModels && j.Control == nil:
			return j.refuse(given.Name+" applies only to optimal control models", "such a model has a line like: time t in [0, 1]")
		case given.Scope == options.NLFiles && j.NL == nil:
			return j.refuse(given.Name+" applies only to .nl files", "")
		}
	}
	j.Warnings = append(j.Warnings, o.Warnings()...)
	if o.OptionFile != "" {
		j.Inputs = append(j.Inputs, o.OptionFile)
	}
	return nil
}

func (j *Job) refuse(msg, hint string) error {
	return &source.Error{File: j.spec.File, Msg: msg, Hint: hint}
}

func (j *Job) warn(format string, args ...any) {
	j.Warnings = append(j.Warnings, fmt.Sprintf(format, args...))
}

// Solve solves the model. Every verdict is a Result; an error means that the model or
// the options were refused.
func (j *Job) Solve(ctx context.Context, run Run) (_ *result.Result, err error) {
	defer memory.Catch(&err, "solving the model")
	if j.Control != nil {
		return j.solveControl(ctx, run)
	}
	r, _, err := j.SolveStatic(ctx, run)
	return r, err
}

// record follows a solve, for what its result says about how it came about.
type record struct {
	began   time.Time
	history result.History
}

// begin starts a record, and returns the settings that keep it.
func (j *Job) begin(run Run) (*record, nlp.Settings) {
	rec := &record{began: time.Now()}
	settings := j.spec.Options.Settings
	if settings.TimeLimit > 0 {
		settings.TimeLimit = max(settings.TimeLimit-j.reading, time.Nanosecond)
	}
	settings.OnIteration = func(it nlp.Iteration) bool {
		rec.history.Record(it)
		if run.OnIteration != nil {
			run.OnIteration(it)
		}
		return true
	}
	return rec, settings
}

// finish adds a record to a result.
func (j *Job) finish(r *result.Result, rec *record) {
	r.History, r.Warnings = rec.history, append([]string{}, j.Warnings...)
	r.Message, r.Quotes = j.Quotes.Apply(r.Message), j.Quotes
	r.Run = result.Run{Model: j.spec.File, Version: version.String(), Elapsed: time.Since(rec.began)}
	for _, set := range j.spec.Sets {
		r.Run.Options = append(r.Run.Options, result.Option{Name: "--set " + set.Name, Value: set.Value})
	}
	for _, given := range j.spec.Options.Given() {
		r.Run.Options = append(r.Run.Options, result.Option{Name: given.Name, Value: given.Value})
	}
}

// placed makes an error name the model's file, unless it is nil or names a file already.
func (j *Job) placed(err error) error {
	if _, ok := errors.AsType[*source.Error](err); ok || err == nil {
		return err
	}
	return j.refuse(j.Quotes.Apply(err.Error()), "")
}

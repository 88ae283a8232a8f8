package cli

import (
	"fmt"
	"io"
	"time"

	"github.com/malm-solver/malm/internal/app/modelfile"
	"github.com/malm-solver/malm/internal/app/solvelog"
	"github.com/malm-solver/malm/internal/input/options"
	"github.com/malm-solver/malm/internal/output/render"
	"github.com/malm-solver/malm/internal/system/outfile"
	"github.com/malm-solver/malm/internal/system/stopwatch"
)

// prepare does what precedes any single solve. It loads the model, makes sure that the
// outputs can be written and are none of the inputs, and opens the log.
func (s *session) prepare(spec modelfile.Spec, console io.Writer, table solvelog.Table, otherInputs []string, outputs ...string) (*modelfile.Job, *solvelog.Log, error) {
	o := &spec.Options
	if s.showsTiming = o.Timing; o.Timing || s.isSolverCall() { // a client's log ends with times and counts
		s.timing = new(stopwatch.Timing)
		o.Settings.Timing = s.timing
	}
	s.prepareHeap(spec.File)
	prepareSignals()
	j, err := modelfile.Load(spec)
	if err != nil {
		return nil, nil, err
	}
	outputs = append(outputs, o.OutputFile)
	s.protectOutputs(outputs...)
	if err = outfile.Check(outputs, append(otherInputs, j.Inputs...)); err != nil {
		return nil, nil, err
	}
	log, err := solvelog.Open(console, o, table)
	return j, log, err
}

// notes returns what the user should hear before a solve.
func notes(j *modelfile.Job, o *options.Options, outside ...options.Scope) []string {
	outside = append(outside, options.CLibrary)
	if j.NL == nil {
		outside = append(outside, options.IpoptModels)
	}
	return solvelog.Notes(o.Ignored(outside...), j.Warnings)
}

// sizes describes a model in one line.
func sizes(j *modelfile.Job) string {
	if p := j.Control; p != nil {
		states := 0
		for _, v := range p.Variables {
			if v.State {
				states++
			}
		}
		return fmt.Sprintf("The model has %s, %s and %s.",
			render.Count(states, "state"), render.Count(len(p.Variables)-states, "control"), render.Count(len(p.Constraints), "constraint"))
	}
	return solvelog.Sizes(len(j.Static.Lower), len(j.Static.Rows))
}

// showTiming prints the time of each phase, if it was asked for.
func (s *session) showTiming(w io.Writer) {
	if s.showsTiming {
		fmt.Fprintf(w, "\n%s\n", solvelog.TimingTable(s.timing, time.Since(s.began)))
	}
}

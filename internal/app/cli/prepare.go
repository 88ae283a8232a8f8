package cli

import (
	"fmt"
	"io"
	"time"

	"github.com/malm-solver/malm/internal/app/modelfile"
	"github.com/malm-solver/malm/internal/input/options"
	"github.com/malm-solver/malm/internal/output/render"
	"github.com/malm-solver/malm/internal/system/outfile"
	"github.com/malm-solver/malm/internal/system/stopwatch"
)

// prepare does what precedes any single solve. It loads the model, makes sure that the
// outputs can be written and are none of the inputs, and opens the log.
func (s *session) prepare(spec modelfile.Spec, console io.Writer, table iterationTable, otherInputs []string, outputs ...string) (*modelfile.Job, *logger, error) {
	o := &spec.Options
	if o.Timing {
		s.timing = new(stopwatch.Timing)
		o.Settings.Timing = s.timing
	}
	s.prepareHeap(spec.File)
	j, err := modelfile.Load(spec)
	if err != nil {
		return nil, nil, err
	}
	if err = outfile.Check(append(outputs, o.OutputFile), append(otherInputs, j.Inputs...)); err != nil {
		return nil, nil, err
	}
	log, err := openLog(console, o, table)
	return j, log, err
}

// notes returns what the user should hear before a solve.
func notes(j *modelfile.Job, o *options.Options) (lines []string) {
	outside := []options.Scope{options.CLibrary}
	if j.NL == nil {
		outside = append(outside, options.IpoptModels)
	}
	if ignored := o.Ignored(outside...); len(ignored) > 0 {
		lines = append(lines, render.Printable(noEffect(ignored)))
	}
	for _, warning := range j.Warnings {
		lines = append(lines, "warning: "+render.Printable(warning))
	}
	return lines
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
	return fmt.Sprintf("The model has %s and %s.", render.Count(len(j.Static.Lower), "variable"), render.Count(len(j.Static.Rows), "constraint"))
}

// showTiming prints the time of each phase, if it was asked for.
func (s *session) showTiming(w io.Writer) {
	if s.timing != nil {
		fmt.Fprintf(w, "\n%s\n", timingTable(s.timing, time.Since(s.began)))
	}
}

package cli

import (
	"fmt"
	"io"
	"time"

	"github.com/malm-solver/malm/internal/job"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/options"
	"github.com/malm-solver/malm/internal/outfile"
	"github.com/malm-solver/malm/internal/report"
)

// prepare does what precedes any single solve. It loads the model, makes sure that the
// outputs can be written and are none of the inputs, and opens the log.
func (s *session) prepare(spec job.Spec, console io.Writer, table iterationTable, otherInputs []string, outputs ...string) (*job.Job, *logger, error) {
	o := &spec.Options
	if o.Timing {
		s.timing = new(nlp.Timing)
		o.Settings.Timing = s.timing
	}
	s.prepareHeap(spec.File)
	j, err := job.Load(spec)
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
func notes(j *job.Job, o *options.Options) (lines []string) {
	if ignored := o.Ignored(); len(ignored) > 0 {
		lines = append(lines, report.Printable(noEffect(ignored)))
	}
	for _, warning := range j.Warnings {
		lines = append(lines, "warning: "+report.Printable(warning))
	}
	return lines
}

// sizes describes a model in one line.
func sizes(j *job.Job) string {
	if p := j.Control; p != nil {
		states := 0
		for _, v := range p.Variables {
			if v.State {
				states++
			}
		}
		return fmt.Sprintf("The model has %s, %s and %s.",
			report.Count(states, "state"), report.Count(len(p.Variables)-states, "control"), report.Count(len(p.Constraints), "constraint"))
	}
	return fmt.Sprintf("The model has %s and %s.", report.Count(len(j.Static.Lower), "variable"), report.Count(len(j.Static.Rows), "constraint"))
}

// showTiming prints the time of each phase, if it was asked for.
func (s *session) showTiming(w io.Writer) {
	if s.timing != nil {
		fmt.Fprintf(w, "\n%s\n", timingTable(s.timing, time.Since(s.began)))
	}
}

package cli

import (
	"fmt"
	"io"
	"math"
	"os"
	"strings"
	"time"
	"unicode"

	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/input/options"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/system/stopwatch"
)

// logger writes the log of a solve to the console, and to output_file if there is one.
type logger struct {
	sinks []sink
	table iterationTable
	rows  int // of the table so far
	file  *os.File
}

type sink struct {
	io.Writer
	detail options.Detail
}

// iterationTable is a layout for the lines that describe iterates.
type iterationTable struct {
	heading string
	row     func(nlp.Iteration) string
}

// headingEvery is the number of rows that fit on a small terminal under their heading.
const headingEvery = 20

func openLog(console io.Writer, o *options.Options, table iterationTable) (*logger, error) {
	l := &logger{sinks: []sink{{console, o.Detail}}, table: table}
	if o.OutputFile == "" {
		return l, nil
	}
	mode := os.O_TRUNC
	if o.AppendOutput {
		mode = os.O_APPEND
	}
	file, err := os.OpenFile(o.OutputFile, os.O_WRONLY|os.O_CREATE|mode, 0o666) // not atomic: people follow it as it grows
	if err != nil {
		return nil, err
	}
	l.file, l.sinks = file, append(l.sinks, sink{file, o.FileDetail})
	return l, nil
}

// close ends the log. A log that could not be written does not cost the answer.
func (l *logger) close() {
	if l.file != nil {
		_ = l.file.Close()
	}
}

func (l *logger) shows(detail options.Detail) bool {
	for _, s := range l.sinks {
		if s.detail <= detail {
			return true
		}
	}
	return false
}

func (l *logger) write(detail options.Detail, text string) {
	for _, s := range l.sinks {
		if s.detail <= detail {
			fmt.Fprintln(s, text)
		}
	}
}

// say logs a line that is not about one iteration.
func (l *logger) say(format string, args ...any) {
	l.write(options.Summary, noLeadingDigit(fmt.Sprintf(format, args...)))
}

func (l *logger) iteration(it nlp.Iteration) {
	if !l.shows(options.Iterations) {
		return
	}
	line := l.table.row(it)
	if l.rows%headingEvery == 0 {
		line = l.table.heading + "\n" + line
	}
	l.rows++
	l.write(options.Iterations, line)
}

const meshHeading = "mesh  elements  degree    omega  iterations              cost  cost error  residual  status"

// mesh logs the solve on one mesh of a control problem.
func (l *logger) mesh(number int, p control.Pass) {
	l.rows = 0
	status := p.Status.String()
	if p.Transcription != control.Penalty {
		status += " (" + p.Transcription + ")"
	}
	l.write(options.Summary, fmt.Sprintf("%4d %9d %7d %8s %11d %17.10g %11s %9.1e  %s", number, p.Elements, p.Degree,
		orDash("%.1e", p.Omega), p.Iterations, p.Cost, orDash("%.1e", p.CostError), p.Residual, status))
}

// noLeadingDigit marks the lines of text that start with a digit. Pyomo takes any such
// line for an iteration, and loses the solve if it is not one.
func noLeadingDigit(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		if rest := strings.TrimSpace(line); strings.IndexFunc(rest, unicode.IsDigit) == 0 {
			lines[i] = "|" + strings.TrimPrefix(line, " ")
		}
	}
	return strings.Join(lines, "\n")
}

// plainTable is the layout for people.
func plainTable() iterationTable {
	return iterationTable{
		heading: "iter        objective  violation  optimality        mu      step    length  phase",
		row: func(it nlp.Iteration) string {
			return strings.TrimRight(fmt.Sprintf("%4d %16.9g %10.2e %11.2e %9s %9s %9s  %s", it.Number, it.Objective, it.Infeasibility, it.Optimality,
				orDash("%.1e", it.Mu), orDash("%.1e", it.StepNorm), orDash("%.3g", it.StepLength), it.Phase), " ")
		},
	}
}

// ipoptTable has Ipopt's ten columns, which clients parse, and then the phase. The
// methods report no separate step length for the multipliers.
func ipoptTable() iterationTable {
	return iterationTable{
		heading: "iter    objective    inf_pr   inf_du lg(mu)  ||d||  lg(rg) alpha_du alpha_pr  ls",
		row: func(it nlp.Iteration) string {
			return strings.TrimRight(fmt.Sprintf("%4d %14.7e %8.2e %8.2e %5s %8.2e %5s %8s %9.2e %3d %s", it.Number, it.Objective, it.Infeasibility, it.Optimality,
				exponent(it.Mu), it.StepNorm, exponent(it.Regularisation), "-", it.StepLength, it.Trials, it.Phase), " ")
		},
	}
}

func orDash(format string, v float64) string {
	if v == 0 || math.IsNaN(v) {
		return "-"
	}
	return fmt.Sprintf(format, v)
}

func exponent(v float64) string {
	if v <= 0 {
		return "-"
	}
	return fmt.Sprintf("%.1f", math.Log10(v))
}

// noEffect returns the line about options that were accepted only because Ipopt has them.
func noEffect(names []string) string {
	if len(names) == 1 {
		return "note: Ipopt's option " + names[0] + " has no effect in malm"
	}
	return "note: Ipopt's options " + strings.Join(names, ", ") + " have no effect in malm"
}

// timingTable lays out the time of each phase. The methods' own arithmetic is "other".
func timingTable(t *stopwatch.Timing, total time.Duration) string {
	var b strings.Builder
	row := func(name string, spent time.Duration, calls string) {
		fmt.Fprintf(&b, "\n%-11s %10.4f %5.1f%%%s", name, spent.Seconds(), 100*spent.Seconds()/total.Seconds(), calls)
	}
	b.WriteString("phase          seconds  share   calls")
	other := total
	for phase := range stopwatch.Phases {
		row(phase.String(), t.Spent[phase], fmt.Sprintf("%8d", t.Calls[phase]))
		other -= t.Spent[phase]
	}
	row("other", max(other, 0), "")
	row("total", total, "")
	return b.String()
}

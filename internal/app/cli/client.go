package cli

import (
	"bufio"
	"fmt"
	"io"
	"time"

	"github.com/malm-solver/malm/internal/app/modelfile"
	"github.com/malm-solver/malm/internal/app/sipopt"
	"github.com/malm-solver/malm/internal/app/solvelog"
	"github.com/malm-solver/malm/internal/input/ampl"
	"github.com/malm-solver/malm/internal/input/options"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/output/render"
	"github.com/malm-solver/malm/internal/system/outfile"
	"github.com/malm-solver/malm/internal/system/stopwatch"
)

// The bits of the option wantsol.
const (
	wantFile = 1 << iota
	wantVariables
	wantDuals
	wantNoOutcome
)

// serveClient acts as an AMPL solver. Once the model is read, every outcome goes into
// the .sol file and the exit status is 0: clients discard the answer otherwise.
func (s *session) serveClient() error {
	c, err := s.parseCall()
	if c == nil || err != nil {
		return err
	}
	o, err := s.callOptions(c)
	if err != nil {
		s.complain(err)
		return exitNoAnswer // as Ipopt does
	}
	if !c.writeSol && o.WantSol&wantFile == 0 {
		c.sol = ""
	}
	j, log, err := s.prepare(modelfile.Spec{File: c.model, Options: o}, s.stdout, solvelog.IpoptTable(), nil, c.sol)
	if err != nil {
		return err
	}
	defer log.Close()
	log.Begin(append(notes(j, &o), sizes(j))...)

	answer, err := s.solveForClient(j, &o, log)
	if err != nil {
		if c.sol == "" {
			return err
		}
		s.complain(err)
		answer = refusal(j, err)
	}
	if c.sol != "" {
		writing := s.timing.Now()
		if err := outfile.WriteTransient(c.sol, func(w io.Writer) error { return j.NL.WriteSol(w, answer) }); err != nil {
			return err
		}
		s.timing.Since(stopwatch.Writing, writing)
	}
	if !c.byClient {
		s.showAnswer(answer, j.Static.Names, &o)
	}
	s.showTiming(s.stdout)
	return nil
}

// solveForClient solves, and ends the log with the lines that clients look for in Ipopt's.
func (s *session) solveForClient(j *modelfile.Job, o *options.Options, log *solvelog.Log) (ampl.Sol, error) {
	request, err := sipopt.NewRequest(j.NL, o.Sens)
	if err != nil {
		return ampl.Sol{}, err
	}
	ctx, stop := interruptible()
	defer stop()
	r, answer, err := j.SolveStatic(ctx, modelfile.Run{OnIteration: log.Iteration})
	if err != nil {
		return ampl.Sol{}, err
	}
	reply := request.Answer(ctx, &answer.Solution, o.Settings.Threads)
	log.End(answer, time.Since(s.began), s.timing)
	for _, warning := range reply.Warnings {
		log.Say("warning: %s", render.Printable(warning))
	}
	for _, line := range reply.Lines {
		fmt.Fprintln(s.stdout, line)
	}
	j.Warnings = append(j.Warnings, reply.Warnings...)
	sol := answerOf(j, r, answer)
	sol.Suffixes = append(sol.Suffixes, reply.Suffixes...)
	return sol, nil
}

// showAnswer prints what wantsol asks for, when there is no client to do it.
func (s *session) showAnswer(answer ampl.Sol, names nlp.Names, o *options.Options) {
	out := bufio.NewWriter(s.stdout)
	if o.WantSol&wantNoOutcome == 0 && o.Detail == options.Silent { // otherwise the log has just said it
		fmt.Fprintln(out, answer.Message)
	}
	list := func(heading string, name func(int) string, values []float64) {
		fmt.Fprintf(out, "\n%-24s value\n", heading)
		for i, v := range values {
			fmt.Fprintf(out, "%-24s %v\n", solvelog.NoLeadingDigit(render.Printable(name(i))), v)
		}
	}
	if o.WantSol&wantVariables != 0 {
		list("variable", names.Var, answer.X)
	}
	if o.WantSol&wantDuals != 0 {
		list("dual of row", names.Row, answer.Duals)
	}
	_ = out.Flush() // the answer itself is in the .sol file
}

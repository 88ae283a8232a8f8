// Package cli is the malm command. It has two faces: subcommands for people, and the
// calling convention of AMPL solvers for Pyomo, JuMP, AMPL and CasADi.
package cli

import (
	"errors"
	"fmt"
	"io"
	"runtime"
	"strconv"
	"time"

	"github.com/malm-solver/malm/internal/app/modelfile"
	"github.com/malm-solver/malm/internal/app/solvelog"
	"github.com/malm-solver/malm/internal/input/external"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/system/source"
	"github.com/malm-solver/malm/internal/system/stopwatch"
)

// exitStatus is an error that ends the command with that status and no further message.
type exitStatus int

// The exit statuses. Any other error is bad input.
const (
	exitSolved       exitStatus = 0
	exitNoAnswer     exitStatus = 1
	exitBadInput     exitStatus = 2
	exitInconsistent exitStatus = 3
)

func (e exitStatus) Error() string { return "exit status " + strconv.Itoa(int(e)) }

// exitFor returns the exit status of a solve.
func exitFor(status nlp.Status) exitStatus {
	switch status {
	case nlp.Solved, nlp.Acceptable:
		return exitSolved
	case nlp.Inconsistent:
		return exitInconsistent
	default:
		return exitNoAnswer
	}
}

// session is one run of the command.
type session struct {
	program        string   // as it was called
	args           []string // without the program
	stdout, stderr io.Writer
	began          time.Time
	timing         *stopwatch.Timing // nil unless something will show it
	showsTiming    bool
	heap           any // what prepareHeap must keep alive
}

// Main runs the command whose name and arguments are args, and returns its exit status.
func Main(args []string, stdout, stderr io.Writer) int {
	s := &session{program: args[0], args: args[1:], stdout: stdout, stderr: stderr, began: time.Now()}
	run := s.runCommand
	if s.isSolverCall() {
		run = s.serveClient
	}
	err := profiled(func() error { return s.guarded(run) })
	runtime.KeepAlive(s.heap)
	external.Close()
	if status, ok := errors.AsType[exitStatus](err); ok || err == nil {
		return int(status)
	}
	if s.complain(err); errors.Is(err, modelfile.ErrStopped) {
		return int(exitNoAnswer)
	}
	return int(exitBadInput)
}

// complain prints an error. One with a place starts with it, so that editors can go there.
func (s *session) complain(err error) {
	text := err.Error()
	if mistake, ok := errors.AsType[*source.Error](err); !ok || mistake.File == "" {
		text = "malm: " + text
	}
	if s.isSolverCall() {
		text = solvelog.NoLeadingDigit(text)
	}
	fmt.Fprintln(s.stderr, text)
}

package cli

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"runtime/pprof"
	"syscall"
)

// interruptible returns a context that the first Ctrl-C cancels. A second one ends the
// process at once.
func interruptible() (context.Context, context.CancelFunc) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	return ctx, stop
}

// tuneCollector puts off the first garbage collection, unless the user has set GOGC.
func tuneCollector() {
	if os.Getenv("GOGC") != "" {
		return
	}
	usual := debug.SetGCPercent(800)
	runtime.AddCleanup(new(*byte), func(percent int) { debug.SetGCPercent(percent) }, usual)
}

// profileVariable names the file for a CPU profile of the run, for go tool pprof.
const profileVariable = "MALM_CPUPROFILE"

// profiled calls run, under the profiler if the environment asks for it.
func profiled(run func() error) (err error) {
	path := os.Getenv(profileVariable)
	if path == "" {
		return run()
	}
	file, err := os.Create(path)
	if err == nil {
		defer func() { _ = file.Close() }() // pprof reports a truncated profile
		err = pprof.StartCPUProfile(file)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", profileVariable, err)
	}
	defer pprof.StopCPUProfile()
	return run()
}

// guarded calls run, and turns a panic into a request to report it. A maintainer gets
// the stack by setting GOTRACEBACK.
func (s *session) guarded(run func() error) (err error) {
	if os.Getenv("GOTRACEBACK") != "" {
		return run()
	}
	defer func() {
		if cause := recover(); cause != nil {
			s.complain(fmt.Errorf("internal error: %v\n"+
				"This is a fault in malm, not in your model. Please report it, with the model and the command,\n"+
				"at https://github.com/malm-solver/malm/issues", cause))
			err = exitNoAnswer
		}
	}()
	return run()
}

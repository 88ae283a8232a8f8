package cli

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/signal"
	"runtime/pprof"
	"strings"
	"syscall"

	"github.com/malm-solver/malm/internal/app/modelfile"
	"github.com/malm-solver/malm/internal/system/memory"
	"github.com/malm-solver/malm/internal/system/outfile"
)

// interruptible returns a context that the first Ctrl-C cancels. A second one ends the
// process at once.
func interruptible() (context.Context, context.CancelFunc) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	return ctx, func() { go stop() } // which waits for another thread
}

// prepareSignals starts the threads that handle signals while the model is read, so that a short
// solve need not wait for them. The signal is one that would be ignored anyway.
func prepareSignals() { go signal.Notify(make(chan os.Signal, 1), syscall.SIGALRM) }

// protectOutputs makes sure that a closed pipe costs no output but its own. If everything
// goes into that one pipe, its closing ends the process, as it would any other.
func (s *session) protectOutputs(paths ...string) {
	if strings.Join(paths, "") != "" || !sameStream(s.stdout, s.stderr) {
		outfile.OutliveReaders()
	}
}

func sameStream(a, b io.Writer) bool {
	info := func(w io.Writer) (info fs.FileInfo) {
		if f, ok := w.(*os.File); ok {
			info, _ = f.Stat() // nil is the same as nothing
		}
		return info
	}
	return os.SameFile(info(a), info(b))
}

// The heap that a solve is expected to need. Too much costs next to nothing.
const (
	// A .nl file below longFile bytes needs leastHeap, and shortPerByte for each byte, up to shortHeap.
	leastHeap, shortHeap, shortPerByte = 12 << 20, 48 << 20, 64
	// Any other file needs longPerByte for each, within limits: the model language says much in few bytes.
	longFile, longPerByte = 2 << 20, 24
	longHeap, mostHeap    = 128 << 20, 768 << 20
)

// prepareHeap suits the heap to a process that solves a model and ends.
func (s *session) prepareHeap(file string) {
	var bytes int64
	if info, err := os.Stat(file); err == nil {
		bytes = info.Size()
	}
	size := min(max(longPerByte*bytes, longHeap), mostHeap)
	if bytes < longFile && modelfile.IsNL(file) {
		size = min(leastHeap+shortPerByte*bytes, shortHeap)
	}
	s.heap = memory.PrepareHeap(int(size))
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
	work := func() (err error) {
		defer memory.Catch(&err, "the command")
		return run()
	}
	if os.Getenv("GOTRACEBACK") != "" {
		return work()
	}
	defer func() {
		if cause := recover(); cause != nil {
			s.complain(fmt.Errorf("internal error: %v\n"+
				"This is a fault in malm, not in your model. Please report it, with the model and the command,\n"+
				"at https://github.com/malm-solver/malm/issues", cause))
			err = exitNoAnswer
		}
	}()
	return work()
}

package cli

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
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
	return ctx, stop
}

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

const (
	// smallFile is the size below which a .nl file is solved before huge pages would pay.
	smallFile = 64 << 10
	// The part of the heap on huge pages has heapPerByte for each byte of the file, within limits.
	heapPerByte         = 24
	leastHeap, mostHeap = 128 << 20, 768 << 20
	// firstPercent, as GOGC, puts the first collection at about 64 MB. Collecting sooner costs
	// time and saves no memory, since most of a set-up stays in use; later gains nothing.
	firstPercent = 1200
)

// prepareHeap suits the heap to a process that solves a model and ends. Page faults and early
// collections would otherwise take a third of its time. The usual pace of collection resumes
// after the first, and a GOGC that the user has set is left alone.
func (s *session) prepareHeap(file string) {
	size := 0
	if info, err := os.Stat(file); err == nil {
		size = int(min(info.Size(), mostHeap/heapPerByte))
	}
	if size >= smallFile || !modelfile.IsNL(file) {
		s.heap = memory.PrepareHeap(max(heapPerByte*size, leastHeap))
	}
	if os.Getenv("GOGC") == "" {
		usual := debug.SetGCPercent(firstPercent)
		runtime.AddCleanup(new(*byte), func(percent int) { debug.SetGCPercent(percent) }, usual)
	}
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

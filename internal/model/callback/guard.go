package callback

import (
	"fmt"
	"path/filepath"
	"runtime"
	"strings"
)

// Guard calls a user's functions and keeps the first fault in any of them. After a
// fault it calls no more, until Take clears it. The zero Guard is ready to use.
type Guard struct {
	err error
}

// Call runs f, which is the user's function of the given name, and reports whether
// it returned.
func (g *Guard) Call(name string, f func()) (returned bool) {
	if g.err != nil {
		return false
	}
	defer func() {
		if cause := recover(); cause != nil {
			err, ok := cause.(error)
			if !ok {
				err = fmt.Errorf("%v", cause)
			}
			g.err = fmt.Errorf("%s panicked at %s: %w", name, panicSite(), err)
		}
	}()
	f()
	return true
}

// Failed reports whether there has been a fault.
func (g *Guard) Failed() bool { return g.err != nil }

// Take returns the fault, if any, and clears it.
func (g *Guard) Take() error {
	err := g.err
	g.err = nil
	return err
}

// panicSite returns the file and line of the panic that its caller is recovering from.
func panicSite() string {
	const own = 3 // the frames of runtime.Callers, panicSite and the deferred function
	var stack [16]uintptr
	frames := runtime.CallersFrames(stack[:runtime.Callers(own, stack[:])])
	for {
		frame, more := frames.Next()
		inRuntime := strings.HasPrefix(frame.Function, "runtime.") || strings.HasPrefix(frame.Function, "internal/runtime/")
		if !more || !inRuntime {
			return fmt.Sprintf("%s:%d", filepath.Base(frame.File), frame.Line)
		}
	}
}

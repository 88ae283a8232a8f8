package memory

import (
	"fmt"
	"runtime/debug"
	"sync/atomic"
)

const (
	// surelyFits is how much may be taken before it is worth asking the system, and trifle the least that counts.
	surelyFits, trifle = 32 << 20, 1 << 20
	// reserve is kept for what nobody predicts: small blocks, threads, and the report of a shortage.
	reserve = surelyFits
)

// unchecked is what has been let through since the system was last asked. Like the memory, it is the whole process's.
var unchecked atomic.Int64

// Shortage says that a piece of work does not fit in memory.
type Shortage struct {
	Work              string // such as "reading the model"
	Needed, Available int64  // bytes, beyond those in use
}

func (s *Shortage) Error() string {
	return fmt.Sprintf("%s needs at least %s more memory, but only %s is available", s.Work, Format(float64(s.Needed)), Format(float64(s.Available)))
}

// Check returns a *Shortage unless there is room for so many more bytes. The runtime cannot
// recover from an allocation that fails, so a large one must be predicted.
func Check(work string, bytes int64) error {
	if bytes < trifle || unchecked.Add(bytes) < surelyFits {
		return nil
	}
	if unchecked.Store(0); bytes <= room() {
		return nil
	}
	debug.FreeOSMemory()
	if left := room(); bytes > left {
		return &Shortage{work, bytes, left}
	}
	return nil
}

// room is what a check may give away.
func room() int64 { return max(0, unpromised()-reserve) }

// Need is Check for the depths of a piece of work. It panics with the Shortage, for Catch.
func Need(bytes int64) {
	if err := Check("the model", bytes); err != nil {
		panic(err)
	}
	// The heap's free parts may all be too short for a long array, which then takes new addresses.
	if bytes >= surelyFits/2 {
		if left := max(0, newAddresses()); bytes > left {
			panic(&Shortage{"the model", bytes, left})
		}
	}
}

// Catch stores a Shortage that Need or Make has met, and names the work. It must be deferred.
func Catch(err *error, work string) {
	switch cause := recover().(type) {
	case nil:
	case *Shortage:
		cause.Work, *err = work, cause
	default:
		panic(cause)
	}
}

// Watch follows work whose size is not known ahead. The zero Watch is ready.
type Watch struct{ first int64 }

// Look is Need for half of what has been taken since the first look, which is as much as
// a growing array may ask for at once.
func (w *Watch) Look() {
	const between = surelyFits // what the work may take before it looks again
	if w.first == 0 {
		w.first = inUse()
	}
	Need(max(between, (inUse()-w.first)/2))
}

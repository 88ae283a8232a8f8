// Package memory asks the operating system how much memory the process can still
// get, refuses work that needs more, and asks for large pages.
package memory

import (
	"fmt"
	"math"
	"runtime"
	"unsafe"
)

// unlimited stands for a limit that is absent or unknown.
const unlimited = math.MaxInt

// Available returns an estimate of how many more bytes the process can use, under
// the tightest of its limits: physical memory and, on Linux, its resource limits
// and control groups, in which other processes count too. It is math.MaxInt on a
// system whose limits are unknown.
func Available() int64 { return max(0, available()) }

// Make returns n zeros for an array that will be filled densely. A large one is put
// on huge pages where the system has them, which spares most of its page faults.
// If it does not fit, Make panics as Need does.
func Make[T any](n int) []T {
	size := n * int(unsafe.Sizeof(*new(T)))
	Need(int64(size))
	x := make([]T, n)
	preferHugePages(unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(x))), size))
	return x
}

// inUse returns the size of the heap's objects, whether or not they have been touched.
func inUse() int64 {
	var heap runtime.MemStats
	runtime.ReadMemStats(&heap)
	return int64(heap.HeapAlloc)
}

// Floats is Make for numbers.
func Floats(n int) []float64 { return Make[float64](n) }

// Format writes a number of bytes for people to read.
func Format(bytes float64) string {
	units := []string{"MB", "GB", "TB", "PB"}
	size := bytes / 1e6
	for ; size >= 999.5 && len(units) > 1; units = units[1:] {
		size /= 1000
	}
	return fmt.Sprintf("%.3g %s", size, units[0])
}

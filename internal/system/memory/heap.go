package memory

import (
	"runtime"
	"runtime/debug"
	"unsafe"
)

// PrepareHeap puts the next size bytes of the heap on huge pages, on a Linux system that
// gives them only on request. Where page faults are dear, as in a virtual machine, that
// can halve the time of a short run. It runs the collector, so it is for the start of a
// program and not for a library. The result must be kept alive while the heap is in use.
func PrepareHeap(size int) (keep any) {
	if runtime.GOOS != "linux" {
		return nil
	}
	defer debug.SetGCPercent(debug.SetGCPercent(-1)) // one collection is enough
	// The heap hands out its lowest free address first. Use up what lies below the next
	// huge page, without touching it; then mark a block beyond that, and free it.
	const hugePage = 2 << 20
	probe := make([]byte, hugePage)
	filler := make([]byte, hugePage+-uintptr(unsafe.Pointer(unsafe.SliceData(probe)))%hugePage)
	const share = 4 // of a resource limit, which leaves the rest for threads and for larger blocks
	preferHugePages(make([]byte, max(0, min(int64(size), addressRoom()/share))))
	debug.FreeOSMemory() // unlike a plain collection, leaves the block known to be zero
	return [][]byte{probe, filler}
}

package memory

import (
	"os"
	"runtime"
	"runtime/debug"
	"unsafe"
)

// How the runtime and the system hand out memory. If a release changes them, that costs only time.
const (
	hugePage = 2 << 20
	// heapStep is what the heap grows by at least, and the size at which GOGC=100 first collects.
	heapStep = 4 << 20
	heapPage = 8 << 10
	// Each processor keeps cachedPages for objects of up to a quarter of that.
	cachedPages = 64
)

const (
	// mostStepped is the most room that is cheaper to gain in steps than by a collection.
	mostStepped = 56 << 20
	// firstCollection is the least heap at which to collect. To do so sooner costs time and saves no
	// memory, since most of a set-up stays in use; later gains nothing.
	firstCollection = 48 << 20
	// addressShare is how many times over a resource limit must hold what is set aside, which
	// leaves the rest for threads and for larger blocks.
	addressShare = 4
)

// PrepareHeap suits the heap to a process that solves a model in about size bytes and ends, so it
// is not for a library. Page faults and early collections would otherwise take a third of its time.
//
// It puts that much on huge pages, on a Linux system that gives them only on request, and puts off
// the first collection. The usual pace resumes after that, and a GOGC that the user has set is left
// alone. The result must be kept alive while the heap is in use.
func PrepareHeap(size int) (keep any) {
	ownPace, spare := os.Getenv("GOGC") == "", addressRoom()/addressShare
	isPossible := runtime.GOOS == "linux" && spare >= heapStep
	if isPossible && ownPace && size <= mostStepped && int64(steppedCost(size)) <= spare {
		putOffCollection(steppedCost(size) + size)
		gainInSteps(size)
		return nil
	}
	if isPossible {
		keep = gainByCollection(int(min(int64(size), spare)))
	}
	if ownPace {
		putOffCollection(firstCollection)
	}
	return keep
}

// putOffCollection makes the next collection come when the heap has about so many bytes.
func putOffCollection(size int) {
	runtime.AddCleanup(new(*byte), resumePace, debug.SetGCPercent(size/(heapStep/100)))
}

// resumePace also makes the collector hurry when the heap nears what the system allows, unless GOMEMLIMIT does.
func resumePace(percent int) {
	debug.SetGCPercent(percent)
	if left := Available(); left < unlimited/2 && os.Getenv("GOMEMLIMIT") == "" {
		const margin = 8 // one part in so many, for what is allocated while it collects
		all := left + inUse()
		debug.SetMemoryLimit(all - all/margin)
	}
}

// The heap hands out its lowest free address first, and forgets any advice on what it has not yet
// mapped. So both ways use up what lies below the next huge page, without touching it, and make the
// heap map a free stretch beyond.

// gainByCollection marks a block, and frees it.
func gainByCollection(size int) (keep any) {
	defer debug.SetGCPercent(debug.SetGCPercent(-1)) // one collection is enough
	probe := make([]byte, hugePage)
	filler := make([]byte, hugePage+-end(probe)%hugePage)
	preferHugePages(make([]byte, size))
	debug.FreeOSMemory() // unlike a plain collection, leaves the block known to be zero
	return [][]byte{probe, filler}
}

// gainInSteps spares a short run the collector's start. A block that is a little too long for the
// free stretch makes the heap grow by a whole number of steps, and so leaves it one step longer.
// The blocks are garbage: a run that outgrows the stretch collects them, and has their room.
func gainInSteps(size int) {
	var first, last []byte
	take := func(n int) {
		last = make([]byte, n)
		if first == nil {
			first = last
		}
	}
	for free := heapStep; free <= size; free += heapStep {
		take(free + heapPage)
	}
	take(cachedPages*heapPage + int(-(end(last)+cachedPages*heapPage)%hugePage))
	adviseHugePages(end(first)-uintptr(len(first)), steppedCost(size)+size+heapStep)
	const pages = 5 // the fewest that the runtime takes as one object, and does not touch
	for range cachedPages / pages {
		take(pages * heapPage)
	}
}

// steppedCost returns about the total of those blocks.
func steppedCost(size int) int {
	steps := size / heapStep
	return steps*(steps+1)/2*heapStep + hugePage
}

// end returns the address that follows a block.
func end(b []byte) uintptr { return uintptr(unsafe.Pointer(unsafe.SliceData(b))) + uintptr(len(b)) }

// preferHugePages asks for them for a block that holds at least one whole.
func preferHugePages(b []byte) {
	if len(b) >= 2*hugePage {
		adviseHugePages(end(b)-uintptr(len(b)), len(b))
	}
}

package memory

import (
	"fmt"
	"os"
	"runtime"
	"strings"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
)

func TestPrepareHeapMarksLaterAllocations(t *testing.T) {
	direct, err := unix.Mmap(-1, 0, 8<<20, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS)
	if err != nil {
		t.Fatal(err)
	}
	if unix.Madvise(direct, unix.MADV_HUGEPAGE) != nil || !isMarked(t, direct) {
		t.Skip("this system, or its emulator, ignores requests for huge pages")
	}
	t.Setenv("GOGC", "")
	for _, size := range []int{mostStepped / 2, 8 * mostStepped} {
		keep := PrepareHeap(size)
		if !isMarked(t, make([]byte, size*3/4)) {
			t.Errorf("an allocation within %d bytes is not marked for huge pages", size)
		}
		runtime.KeepAlive(keep)
	}
}

func isMarked(t *testing.T, block []byte) bool {
	t.Helper()
	defer runtime.KeepAlive(block)
	address := uintptr(unsafe.Pointer(&block[len(block)/2]))
	maps, err := os.ReadFile("/proc/self/smaps")
	if err != nil {
		t.Skip(err)
	}
	inside := false
	for line := range strings.Lines(string(maps)) {
		var first, end uintptr
		if _, err := fmt.Sscanf(line, "%x-%x", &first, &end); err == nil {
			inside = first <= address && address < end
		} else if inside && strings.HasPrefix(line, "VmFlags:") {
			return strings.Contains(line, " hg")
		}
	}
	return false
}

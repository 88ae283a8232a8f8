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
	defer runtime.KeepAlive(PrepareHeap(128 << 20))
	if !isMarked(t, make([]byte, 64<<20)) {
		t.Error("the allocation is not marked for huge pages")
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

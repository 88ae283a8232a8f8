package memory

import (
	"fmt"
	"os"
	"runtime"
	"strings"
	"testing"
	"unsafe"
)

func TestPrepareHeapMarksLaterAllocations(t *testing.T) {
	if _, err := os.Stat("/sys/kernel/mm/transparent_hugepage"); err != nil {
		t.Skip("this system has no huge pages")
	}
	defer runtime.KeepAlive(PrepareHeap(128 << 20))
	later := make([]byte, 64<<20)
	address := uintptr(unsafe.Pointer(&later[len(later)/2]))
	maps, err := os.ReadFile("/proc/self/smaps")
	if err != nil {
		t.Skip(err)
	}
	inside := false
	for line := range strings.Lines(string(maps)) {
		var first, end uintptr
		if _, err := fmt.Sscanf(line, "%x-%x", &first, &end); err == nil {
			inside = first <= address && address < end
		} else if inside && strings.HasPrefix(line, "VmFlags:") && !strings.Contains(line, " hg") {
			t.Errorf("the allocation is not marked for huge pages: %s", line)
		}
	}
}

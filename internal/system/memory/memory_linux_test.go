package memory

import (
	"runtime"
	"testing"
	"testing/fstest"

	"golang.org/x/sys/unix"
)

func TestGroupLimitIsTheLowestOnThePath(t *testing.T) {
	for want, files := range map[int64]map[string]string{
		unlimited: {"proc/self/cgroup": "0::/a\n", "sys/fs/cgroup/a/memory.max": "max\n"},
		1000: {
			"proc/self/cgroup":                  "0::/job/step\n",
			"sys/fs/cgroup/job/step/memory.max": "3000\n",
			"sys/fs/cgroup/job/memory.max":      "1000\n",
			"sys/fs/cgroup/other/memory.max":    "10\n",
		},
		2000: { // a container sees its own group as the root
			"proc/self/cgroup":                           "5:cpu:/x\n4:memory:/docker/x\n",
			"sys/fs/cgroup/memory/memory.limit_in_bytes": "2000\n",
		},
	} {
		root := fstest.MapFS{}
		for name, text := range files {
			root[name] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := groupLimit(root); got != want {
			t.Errorf("%v: the limit is %d; want %d", files, got, want)
		}
	}
}

func TestAvailableHonoursTheAddressSpaceLimit(t *testing.T) {
	const room = 256 << 20
	var old unix.Rlimit
	if err := unix.Getrlimit(unix.RLIMIT_AS, &old); err != nil {
		t.Fatal(err)
	}
	used := status("VmSize:")
	if err := unix.Setrlimit(unix.RLIMIT_AS, &unix.Rlimit{Cur: uint64(used + room), Max: old.Max}); err != nil {
		t.Skip("cannot lower the limit:", err)
	}
	var now unix.Rlimit
	err := unix.Getrlimit(unix.RLIMIT_AS, &now)
	got := Available()
	runtime.KeepAlive(PrepareHeap(1 << 30)) // would end the process if it asked for all that
	if err := unix.Setrlimit(unix.RLIMIT_AS, &old); err != nil {
		t.Fatal(err)
	}
	if err != nil || now == old {
		t.Skip("the limit is ignored, as under an emulator")
	}
	var heap runtime.MemStats
	runtime.ReadMemStats(&heap)
	if got <= 0 || got > room+int64(heap.HeapSys) {
		t.Errorf("%d bytes are available; want at most %d and the free heap", got, room)
	}
}

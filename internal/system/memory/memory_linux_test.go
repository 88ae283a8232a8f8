package memory

import (
	"runtime"
	"strings"
	"testing"
	"testing/fstest"

	"golang.org/x/sys/unix"
)

func TestGroupRoomIsTheLeastOnThePath(t *testing.T) {
	const own = 100
	for want, files := range map[int64]map[string]string{
		unlimited: {"proc/self/cgroup": "0::/a\n", "sys/fs/cgroup/a/memory.max": "max\n", "sys/fs/cgroup/a/memory.current": "500\n"},
		1000 - own: {
			"proc/self/cgroup":                  "0::/job/step\n",
			"sys/fs/cgroup/job/step/memory.max": "3000\n",
			"sys/fs/cgroup/job/memory.max":      "1000\n",
			"sys/fs/cgroup/other/memory.max":    "10\n",
		},
		5000 - (4500 - 1000 - 300 - 20): { // other steps of the job have most of it
			"proc/self/cgroup":                      "0::/job/step\n",
			"sys/fs/cgroup/job/step/memory.max":     "3000\n",
			"sys/fs/cgroup/job/step/memory.current": "150\n",
			"sys/fs/cgroup/job/memory.max":          "max\n",
			"sys/fs/cgroup/job/memory.high":         "5000\n",
			"sys/fs/cgroup/job/memory.current":      "4500\n",
			"sys/fs/cgroup/job/memory.stat":         "anon 3000\nfile 1400\nshmem 100\ninactive_file 1000\nactive_file 300\nslab_reclaimable 20\n",
		},
		2000 - (1700 - 200): { // a container sees its own group as the root
			"proc/self/cgroup":                           "5:cpu:/x\n4:memory:/docker/x\n",
			"sys/fs/cgroup/memory/memory.limit_in_bytes": "2000\n",
			"sys/fs/cgroup/memory/memory.usage_in_bytes": "1700\n",
			"sys/fs/cgroup/memory/memory.stat":           "inactive_file 7\ntotal_inactive_file 200\n",
		},
	} {
		root := fstest.MapFS{}
		for name, text := range files {
			root[name] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := groupRoom(root, own); got != want {
			t.Errorf("%v: there is room for %d; want %d", files, got, want)
		}
	}
}

func TestMakeRefusesWhatCannotFit(t *testing.T) {
	if Available() >= unlimited/2 {
		t.Skip("memory exceeds the addresses")
	}
	work := func() (err error) {
		defer Catch(&err, "the test")
		Make[byte](unlimited)
		return nil
	}
	if err := work(); err == nil || !strings.HasPrefix(err.Error(), "the test needs at least") {
		t.Errorf("got %v, want a shortage", err)
	}
}

// exhaust takes blocks, without touching them, until one is refused.
func exhaust() (err error) {
	defer Catch(&err, "the test")
	var blocks [400][]byte
	for k := range blocks {
		blocks[k] = Make[byte](surelyFits / 4)
	}
	runtime.KeepAlive(&blocks)
	return nil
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
	var shortage error
	if now != old {
		shortage = exhaust()
	}
	if err := unix.Setrlimit(unix.RLIMIT_AS, &old); err != nil {
		t.Fatal(err)
	}
	if err != nil || now == old {
		t.Skip("the limit is ignored, as under an emulator")
	}
	if shortage == nil {
		t.Error("many blocks that are each too small to check were not refused")
	}
	var heap runtime.MemStats
	runtime.ReadMemStats(&heap)
	if got <= 0 || got > room+int64(heap.HeapSys) {
		t.Errorf("%d bytes are available; want at most %d and the free heap", got, room)
	}
}

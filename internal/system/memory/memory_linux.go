package memory

import (
	"io/fs"
	"os"
	"path"
	"runtime"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

func available() int64 {
	return min(min(physical(), groupLimit(os.DirFS("/")))-status("VmRSS:"), addressRoom())
}

// addressRoom returns how much more the heap can hand out, touched or not, under the
// resource limits.
func addressRoom() int64 {
	room := int64(unlimited)
	for resource, used := range map[int]string{unix.RLIMIT_AS: "VmSize:", unix.RLIMIT_DATA: "VmData:"} {
		var limit unix.Rlimit
		if unix.Getrlimit(resource, &limit) == nil && limit.Cur < unlimited/2 {
			var heap runtime.MemStats
			runtime.ReadMemStats(&heap)
			room = min(room, int64(limit.Cur)-status(used)+int64(heap.HeapIdle))
		}
	}
	return room
}

func physical() int64 {
	var info unix.Sysinfo_t
	if unix.Sysinfo(&info) != nil {
		return unlimited
	}
	return int64(min(uint64(info.Totalram)*uint64(info.Unit), unlimited)) //nolint:unconvert // narrower on 32-bit systems
}

// groupLimit returns the lowest memory limit of the process's control groups and
// their ancestors, of version 1 or 2.
func groupLimit(root fs.FS) int64 {
	lowest := int64(unlimited)
	for line := range strings.Lines(read(root, "proc/self/cgroup")) {
		_, line, _ = strings.Cut(strings.TrimSpace(line), ":")
		controller, group, _ := strings.Cut(line, ":")
		file, ok := map[string]string{"": "memory.max", "memory": "memory.limit_in_bytes"}[controller]
		for group = path.Clean("/" + group); ok; group, ok = path.Dir(group), group != "/" {
			text := read(root, path.Join("sys/fs/cgroup", controller, group, file))
			if limit, err := strconv.ParseInt(strings.TrimSpace(text), 10, 64); err == nil {
				lowest = min(lowest, limit)
			}
		}
	}
	return lowest
}

// read returns the text of a file, or "" if the system does not offer it.
func read(root fs.FS, name string) string {
	text, _ := fs.ReadFile(root, name)
	return string(text)
}

// status returns the bytes on the line "key N kB" of the process's status, or 0 without one.
func status(key string) int64 {
	_, rest, _ := strings.Cut(read(os.DirFS("/"), "proc/self/status"), key)
	number, _, _ := strings.Cut(strings.TrimSpace(rest), " ")
	n, _ := strconv.ParseInt(number, 10, 64)
	return n << 10
}

func adviseHugePages(address uintptr, size int) {
	_, _, _ = unix.RawSyscall(unix.SYS_MADVISE, address, uintptr(size), unix.MADV_HUGEPAGE) // a refusal costs only time
}

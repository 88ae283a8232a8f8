package memory

import (
	"io/fs"
	"math"
	"os"
	"path"
	"runtime"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

func available() int64 { return min(residentRoom(status("RssAnon:")), addressRoom()) }

// unpromised is available, less what the heap has handed out and the system has not yet had to supply.
func unpromised() int64 {
	own := status("RssAnon:")
	return min(residentRoom(own)-max(0, inUse()-own), addressRoom())
}

func residentRoom(own int64) int64 { return min(physical()-own, groupRoom(os.DirFS("/"), own)) }

// addressRoom returns how much more the heap can hand out, touched or not, under the
// resource limits. Its free parts count by half, for a long array fits few of them.
func addressRoom() int64 {
	room := newAddresses()
	if room == unlimited {
		return room
	}
	var heap runtime.MemStats
	runtime.ReadMemStats(&heap)
	return room + int64(heap.HeapIdle/2)
}

// newAddresses returns by how much the heap can grow under those limits.
func newAddresses() int64 {
	const arena = 64 << 20 // the heap takes addresses in whole ones
	room := int64(unlimited)
	for resource, used := range map[int]string{unix.RLIMIT_AS: "VmSize:", unix.RLIMIT_DATA: "VmData:"} {
		var limit unix.Rlimit
		if unix.Getrlimit(resource, &limit) == nil && limit.Cur < unlimited/2 {
			room = min(room, int64(limit.Cur)-status(used)-arena)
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

// groupFiles are the names by which one version of control groups tells of memory.
type groupFiles struct {
	limits []string
	usage  string
	caches []string // in memory.stat: what the system gives up on demand
}

// groupRoom returns the least room in the process's control groups and their ancestors, of version
// 1 or 2. All their processes count, and this one has at least its own bytes. Beyond memory.high a
// process is not killed, but all but stopped.
func groupRoom(root fs.FS, own int64) int64 {
	versions := map[string]groupFiles{
		"":       {[]string{"memory.max", "memory.high"}, "memory.current", []string{"active_file", "inactive_file", "slab_reclaimable"}},
		"memory": {[]string{"memory.limit_in_bytes"}, "memory.usage_in_bytes", []string{"total_active_file", "total_inactive_file"}},
	}
	least := int64(unlimited)
	for line := range strings.Lines(read(root, "proc/self/cgroup")) {
		_, line, _ = strings.Cut(strings.TrimSpace(line), ":")
		controller, group, _ := strings.Cut(line, ":")
		files, ok := versions[controller]
		for group = path.Clean("/" + group); ok; group, ok = path.Dir(group), group != "/" {
			least = min(least, files.room(root, path.Join("sys/fs/cgroup", controller, group), own))
		}
	}
	return least
}

func (g groupFiles) room(root fs.FS, folder string, own int64) int64 {
	limit := int64(math.MaxInt64)
	for _, name := range g.limits {
		if n, err := strconv.ParseInt(strings.TrimSpace(read(root, path.Join(folder, name))), 10, 64); err == nil {
			limit = min(limit, n)
		}
	}
	if limit > math.MaxInt64/2 { // as version 1 says that there is none
		return unlimited
	}
	used, stat := number(read(root, path.Join(folder, g.usage)), ""), "\n"+read(root, path.Join(folder, "memory.stat"))
	for _, key := range g.caches {
		used -= number(stat, "\n"+key+" ")
	}
	return limit - max(used, own)
}

// read returns the text of a file, or "" if the system does not offer it.
func read(root fs.FS, name string) string {
	text, _ := fs.ReadFile(root, name)
	return string(text)
}

// status returns the bytes on the line "key N kB" of the process's status, or 0 without one.
func status(key string) int64 { return number(read(os.DirFS("/"), "proc/self/status"), key) << 10 }

// number returns the integer that follows a key in a text, or 0.
func number(text, key string) int64 {
	_, rest, _ := strings.Cut(text, key)
	for word := range strings.FieldsSeq(rest) {
		n, _ := strconv.ParseInt(word, 10, 64)
		return n
	}
	return 0
}

func adviseHugePages(address uintptr, size int) {
	_, _, _ = unix.RawSyscall(unix.SYS_MADVISE, address, uintptr(size), unix.MADV_HUGEPAGE) // a refusal costs only time
}

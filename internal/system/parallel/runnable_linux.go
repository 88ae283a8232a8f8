package parallel

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// These names end with a zero byte, so that opening them allocates nothing.
var (
	loadFile   = []byte("/proc/loadavg\x00")                  // such as "0.20 0.18 0.12 3/80 11206"
	onlineFile = []byte("/sys/devices/system/cpu/online\x00") // such as "0-7"
)

// runnable returns how many threads of the whole machine run or wait to, or 0 if that is unknown.
func runnable() int { return numberBefore('/', loadFile) }

// lastProcessor returns the highest number of a processor of the whole machine, or 0 if that is unknown.
func lastProcessor() int { return numberBefore('\n', onlineFile) }

// numberBefore returns the number that ends at the first mark in a short file, or 0.
func numberBefore(mark byte, file []byte) int {
	here := unix.AT_FDCWD
	fd, _, failure := unix.Syscall(unix.SYS_OPENAT, uintptr(here), uintptr(unsafe.Pointer(&file[0])), unix.O_RDONLY|unix.O_CLOEXEC)
	if failure != 0 {
		return 0
	}
	defer unix.Close(int(fd))
	var text [64]byte
	length, _ := unix.Read(int(fd), text[:])
	count := 0
	for _, c := range text[:max(length, 0)] {
		switch {
		case c == mark:
			return count
		case c >= '0' && c <= '9':
			count = 10*count + int(c-'0')
		default:
			count = 0
		}
	}
	return 0
}

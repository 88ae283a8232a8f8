// Package launch shortens the start of the command, which imports it for that effect alone.
// It imports nothing but the runtime, so it is set up before the libraries are.
//
// A short solve spends most of its time on touching pages for the first time. Whenever the runtime
// walks a stack, it touches the tables of every function on it, which lie all over the program's file.
package launch

import "runtime"

func init() {
	runtime.MemProfileRate = 0 // each sample walks the stack, and nothing reads them
	growStack(false)
}

// stackRoom is about the deepest that a solve goes, in bytes.
const stackRoom = 48 << 10

// growStack makes the stack grow once, while there is little on it to walk.
//
//go:noinline
func growStack(use bool) {
	if use {
		hold(new([stackRoom]byte))
	}
}

//go:noinline
func hold(*[stackRoom]byte) {}

//go:build cgo && unix

package external

/*
#cgo linux LDFLAGS: -ldl
#include <stdlib.h>
#include "library.h"
*/
import "C"

import (
	"errors"
	"strings"
	"unsafe"
)

const canLoad = true

// entry is a function that a library has offered.
type entry struct {
	signature
	offer *C.offer
}

// loaded holds the functions of each library, by its file. Only the libraries' thread uses it.
var loaded = map[string]map[string]*entry{}

// load returns the functions of a library.
func load(file string) (entries map[string]*entry, err error) {
	home.run(func() {
		if entries = loaded[file]; entries != nil {
			return
		}
		name := C.CString(file)
		defer C.free(unsafe.Pointer(name))
		library := C.malm_load(name)
		if library.failure != nil {
			err = errors.New(strings.TrimPrefix(C.GoString(library.failure), file+": "))
			return
		}
		entries = map[string]*entry{}
		for o := library.offers; o != nil; o = o.next {
			if name := C.GoString(o.name); entries[name] == nil {
				entries[name] = &entry{signature{o.takes_text != 0, int(o.count)}, o}
			}
		}
		loaded[file] = entries
	})
	return entries, err
}

// Close lets the libraries clean up, at the end of the program.
func Close() {
	if home.started.Load() {
		home.run(func() {
			C.malm_finish()
			clear(loaded)
		})
	}
}

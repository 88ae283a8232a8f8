package source

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/malm-solver/malm/internal/system/memory"
)

// ReadFile returns the contents of a file or pipe of at most limit bytes. Its
// errors are of type *Error, with a message each for a missing file, a folder, an
// empty file and one that is too big. The name - stands for standard input.
func ReadFile(path string, limit int64) ([]byte, error) {
	if path == "-" {
		return readAll(os.Stdin, path, limit)
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, unreadable(path, err)
	}
	defer func() { _ = f.Close() }() // nothing was written, so nothing can be lost
	return readAll(f, path, limit)
}

func readAll(f *os.File, path string, limit int64) ([]byte, error) {
	info, err := f.Stat()
	if err != nil {
		return nil, unreadable(path, err)
	}
	if info.IsDir() {
		return nil, &Error{File: path, Msg: "this is a folder, not a file"}
	}
	tooBig := &Error{File: path, Msg: "the file is larger than the limit of " + byteSize(limit)}
	if info.Size() > limit {
		return nil, tooBig
	}
	// A pipe or a device has no size, so the reading is limited too, and goes in doubling steps.
	buffer := new(bytes.Buffer)
	for step := max(info.Size()+1, leastStep); ; step = min(int64(buffer.Len()), limit+1-int64(buffer.Len())) {
		if err := memory.Check("reading the file", copies*step); err != nil {
			return nil, &Error{File: path, Msg: err.Error()}
		}
		buffer.Grow(int(step) + bytes.MinRead)
		switch n, err := buffer.ReadFrom(io.LimitReader(f, step)); {
		case err != nil:
			return nil, unreadable(path, err)
		case int64(buffer.Len()) > limit:
			return nil, tooBig
		case buffer.Len() == 0:
			return nil, &Error{File: path, Msg: "the file is empty"}
		case n < step:
			return buffer.Bytes(), nil
		}
	}
}

const (
	leastStep = 4 << 10
	// copies is how many a reader may hold at once: as it came, decoded, and made plain.
	copies = 4
)

func unreadable(path string, err error) *Error {
	if errors.Is(err, fs.ErrNotExist) {
		return &Error{File: path, Msg: "no such file", Hint: DidYouMean(filepath.Base(path), siblings(path))}
	}
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err
	}
	return &Error{File: path, Msg: "cannot read the file: " + err.Error()}
}

// siblings returns the names in the folder of path, or the first of very many.
func siblings(path string) []string {
	const most = 2000
	dir := filepath.Dir(path)
	if info, err := os.Stat(dir); err != nil || !info.IsDir() {
		return nil
	}
	f, err := os.Open(dir)
	if err != nil {
		return nil
	}
	defer func() { _ = f.Close() }()
	names, _ := f.Readdirnames(most) // they only serve a hint
	return names
}

func byteSize(n int64) string {
	switch {
	case n%(1<<30) == 0:
		return fmt.Sprintf("%d GiB", n>>30)
	case n%(1<<20) == 0:
		return fmt.Sprintf("%d MiB", n>>20)
	}
	return fmt.Sprintf("%d bytes", n)
}

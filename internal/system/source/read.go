package source

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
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
	// A pipe or a device has no size, so the reading is limited too.
	buffer := bytes.NewBuffer(make([]byte, 0, info.Size()+bytes.MinRead))
	switch n, err := buffer.ReadFrom(io.LimitReader(f, limit+1)); {
	case err != nil:
		return nil, unreadable(path, err)
	case n > limit:
		return nil, tooBig
	case n == 0:
		return nil, &Error{File: path, Msg: "the file is empty"}
	}
	return buffer.Bytes(), nil
}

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

// Package outfile writes files so that nothing is lost: a reader, or a crash, sees the
// old contents or the new and never a part, and a bad path shows before the work starts.
package outfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// maxLinks bounds a chain of symbolic links, as the kernel does, so that a loop ends.
const maxLinks = 40

// tempPrefix starts the name of a file that is still being written.
const tempPrefix = ".malm-tmp-"

// Write replaces the file at path by what write produces. If anything fails, the old
// file stays. A symbolic link keeps pointing at the file, and the file keeps its
// permissions. A device or a pipe, such as /dev/stdout, is written directly.
func Write(path string, write func(io.Writer) error) error { return put(path, write, true, os.Rename) }

// WriteTransient is Write for a file that another program is about to read and that
// need not outlast a power cut. It saves the wait for the disk, which takes milliseconds.
func WriteTransient(path string, write func(io.Writer) error) error {
	return put(path, write, false, os.Rename)
}

// WriteOnce is Write for a file that must stay as it is if it exists. Of several processes that
// write it at once, one succeeds, on NFS too. That another did is no error: read the file to see.
func WriteOnce(path string, write func(io.Writer) error) error {
	return put(path, write, true, func(temp, path string) error {
		if err := os.Link(temp, path); err == nil || errors.Is(err, fs.ErrExist) {
			return nil
		}
		if _, err := os.Stat(path); err == nil { // the file system has no hard links
			return nil
		}
		return os.Rename(temp, path)
	})
}

// publisher gives a finished file its name.
type publisher func(temp, path string) error

func put(path string, write func(io.Writer) error, durable bool, publish publisher) error {
	t, err := locate(path)
	if err == nil {
		if t.stream {
			err = t.pour(write)
		} else {
			err = t.replace(write, durable, publish)
		}
	}
	return describe(path, err)
}

// IsLeftover reports whether a file's name is one that a killed Write leaves behind.
func IsLeftover(name string) bool { return strings.HasPrefix(name, tempPrefix) }

// target is where a path leads.
type target struct {
	path   string      // with symbolic links followed
	info   fs.FileInfo // nil if nothing is there yet
	stream bool        // it cannot be replaced, only written to
}

func locate(path string) (target, error) {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		info = nil
	case err != nil:
		return target{}, err
	case info.IsDir():
		return target{}, errors.New("it is a folder")
	case !info.Mode().IsRegular() || namesDescriptor(path):
		return target{path: path, info: info, stream: true}, nil
	}
	for range maxLinks {
		dir, name := filepath.Split(path)
		realDir, err := filepath.EvalSymlinks(dir + ".")
		if err != nil {
			return target{}, fmt.Errorf("there is no folder %s", filepath.Clean(dir))
		}
		path = filepath.Join(realDir, name)
		link, _ := os.Readlink(path)
		if link == "" { // no link, or nothing at all
			break
		}
		if path = link; !filepath.IsAbs(link) {
			path = realDir + string(filepath.Separator) + link
		}
	}
	return target{path: path, info: info}, nil
}

// namesDescriptor reports whether path stands for a file that the shell has opened for us.
func namesDescriptor(path string) bool {
	return path == "/dev/stdout" || path == "/dev/stderr" || strings.HasPrefix(path, "/dev/fd/")
}

func (t target) pour(write func(io.Writer) error) error {
	f, err := t.openStream()
	if err != nil {
		return err
	}
	if f == os.Stdout || f == os.Stderr {
		return UnlessUnread(fill(f, write))
	}
	return errors.Join(fill(f, write), f.Close())
}

// openStream reuses our own standard streams: opened anew, a redirected one would get
// a second position in its file, and the two would write over each other.
func (t target) openStream() (*os.File, error) {
	switch t.path {
	case "/dev/stdout":
		return os.Stdout, nil
	case "/dev/stderr":
		return os.Stderr, nil
	}
	return os.OpenFile(t.path, os.O_WRONLY|os.O_APPEND, 0)
}

func (t target) replace(write func(io.Writer) error, durable bool, publish publisher) error {
	f, err := t.createTemp()
	if err != nil {
		return err
	}
	defer discard(f)
	if t.info != nil {
		_ = f.Chmod(t.info.Mode().Perm()) // some file systems have no permissions to keep
	}
	if err := fill(f, write); err != nil {
		return err
	}
	if durable {
		if err := f.Sync(); err != nil {
			return err
		}
	}
	if err := f.Close(); err != nil {
		return err
	}
	return publish(f.Name(), t.path)
}

// createTemp makes a new file beside the target. Unlike os.CreateTemp, it leaves the
// permissions to the umask.
func (t target) createTemp() (*os.File, error) {
	name := filepath.Join(filepath.Dir(t.path), tempPrefix+strconv.FormatUint(rand.Uint64(), 36))
	return os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
}

func discard(f *os.File) {
	_ = f.Close()
	_ = os.Remove(f.Name())
}

func fill(f *os.File, write func(io.Writer) error) error {
	w := bufio.NewWriterSize(f, 1<<16)
	if err := write(w); err != nil {
		return err
	}
	return w.Flush()
}

// describe names the user's path in an error, and not the temporary file.
func describe(path string, err error) error {
	if err == nil {
		return nil
	}
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = e.Err
	} else if e, ok := errors.AsType[*os.LinkError](err); ok {
		err = e.Err
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}

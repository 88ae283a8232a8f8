package outfile

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
)

// Check reports the first output that cannot be written, that is one of the inputs,
// or that is the same file as another output, by whatever link or spelling. It skips
// empty paths and changes nothing.
func Check(outputs, inputs []string) error {
	var taken []target
	for _, path := range outputs {
		if path == "" {
			continue
		}
		if path == "-" {
			return describe(path, errors.New("name standard output as /dev/stdout, or a file of this name as ./-"))
		}
		t, err := locate(path)
		if err == nil && !t.stream {
			err = t.check(inputs, taken)
			taken = append(taken, t)
		}
		if err != nil {
			return describe(path, err)
		}
	}
	return nil
}

func (t target) check(inputs []string, taken []target) error {
	for _, input := range inputs {
		if info, err := os.Stat(input); err == nil && os.SameFile(t.info, info) {
			return fmt.Errorf("it would overwrite the input %s", input)
		}
	}
	for _, other := range taken {
		if t.sameAs(other) {
			return errors.New("two outputs would go to this one file")
		}
	}
	if t.info != nil {
		// Renaming would get round the protection of a read-only file.
		f, err := os.OpenFile(t.path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		_ = f.Close()
	}
	f, err := t.createTemp()
	if err == nil {
		discard(f)
	}
	return err
}

func (t target) sameAs(other target) bool {
	if t.info != nil || other.info != nil {
		return os.SameFile(t.info, other.info)
	}
	dir, _ := os.Stat(filepath.Dir(t.path))
	otherDir, _ := os.Stat(filepath.Dir(other.path))
	name, otherName := filepath.Base(t.path), filepath.Base(other.path)
	ignoresCase := runtime.GOOS == "windows" || runtime.GOOS == "darwin"
	return os.SameFile(dir, otherDir) && (name == otherName || ignoresCase && strings.EqualFold(name, otherName))
}

package sweep

import (
	"encoding/hex"
	"fmt"
	"hash/fnv"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// input is a file that the cases read. Its digest guards against accidents only, and
// linking crypto/sha256 would add 0.15 ms to every start of the command.
type input struct {
	Path   string `json:"path"`
	Digest string `json:"fnv128a"`

	info fs.FileInfo // from just before it was read
}

// filesOnAxes returns the values of --set that name files, as those of a data table do.
func (s *Sweep) filesOnAxes() (paths []string) {
	for _, a := range s.Axes {
		for _, value := range a.Values {
			if _, numeric := number(value); numeric || a.isOption() {
				continue
			}
			for _, path := range []string{value, filepath.Join(filepath.Dir(s.base.File), value)} {
				if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
					paths = append(paths, path)
				}
			}
		}
	}
	return paths
}

// readInputs takes the digest of each file, once.
func readInputs(paths []string) (inputs []input, err error) {
	for _, path := range paths {
		in, err := readInput(path)
		if err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(inputs, func(other input) bool { return os.SameFile(in.info, other.info) }) {
			inputs = append(inputs, in)
		}
	}
	return inputs, nil
}

func readInput(path string) (input, error) {
	info, err := os.Stat(path)
	if err != nil {
		return input{}, err
	}
	if !info.Mode().IsRegular() {
		return input{}, fmt.Errorf("%s is not a plain file, and a sweep reads it once for each case", path)
	}
	f, err := os.Open(path)
	if err != nil {
		return input{}, err
	}
	defer f.Close()
	digest := fnv.New128a()
	if _, err := io.Copy(digest, f); err != nil {
		return input{}, err
	}
	return input{Path: path, Digest: hex.EncodeToString(digest.Sum(nil)), info: info}, nil
}

// checkUnchanged guards against a model that is edited while its sweep runs, which
// would mix the results of two models without a sign.
func checkUnchanged(inputs []input) error {
	for _, in := range inputs {
		if info, err := os.Stat(in.Path); err == nil && info.Size() == in.info.Size() && info.ModTime().Equal(in.info.ModTime()) {
			continue
		}
		if now, err := readInput(in.Path); err != nil || now.Digest != in.Digest {
			return fmt.Errorf("%s changed while the sweep was running", in.Path)
		}
	}
	return nil
}

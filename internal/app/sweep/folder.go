package sweep

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/malm-solver/malm/internal/output/result"
	"github.com/malm-solver/malm/internal/system/outfile"
	"github.com/malm-solver/malm/internal/system/source"
)

// folder is where a sweep is stored. Every file in it is written atomically, and a case is as
// good from one process as from another, so they share a folder without locks.
type folder struct{ dir string }

func (f *folder) manifestPath() string { return filepath.Join(f.dir, "sweep.json") }
func (f *folder) casesDir() string     { return filepath.Join(f.dir, "cases") }
func (f *folder) casePath(c int) string {
	return filepath.Join(f.casesDir(), fmt.Sprintf("%06d.json", c+1))
}

// openFolder opens the folder of the sweep m, or makes it.
func openFolder(dir string, m manifest) (*folder, error) {
	f := &folder{dir}
	if info, err := os.Stat(dir); err == nil && !info.IsDir() {
		return nil, fmt.Errorf("--dir %s is a file, not a folder", dir)
	}
	stored, err := f.readManifest()
	if errors.Is(err, fs.ErrNotExist) {
		stored, err = f.create(m)
	}
	if err != nil {
		return nil, err
	}
	if difference := m.difference(stored); difference != "" {
		return nil, f.refuse("this folder holds a sweep with " + difference)
	}
	if err := os.MkdirAll(f.casesDir(), 0o777); err != nil {
		return nil, err
	}
	return f, outfile.Check([]string{f.casePath(0)}, nil)
}

func (f *folder) refuse(msg string) error {
	return &source.Error{File: f.dir, Msg: msg, Hint: "nothing in it was changed; give another --dir to start afresh"}
}

func (f *folder) readManifest() (m manifest, err error) {
	data, err := os.ReadFile(f.manifestPath())
	if err != nil {
		return m, err
	}
	// A later format may not fit the rest of the type; its number is read all the same.
	err = json.Unmarshal(data, &m)
	switch {
	case m.Format > folderFormat:
		return m, f.refuse(fmt.Sprintf("this folder has format %d, and this malm reads formats up to %d; upgrade malm", m.Format, folderFormat))
	case err != nil || m.Format < 1 || len(m.Inputs) == 0:
		return m, f.refuse("sweep.json is damaged, or is not from malm")
	}
	return m, nil
}

// create makes the folder, and returns its manifest: m, unless another process came first.
func (f *folder) create(m manifest) (manifest, error) {
	if entries, _ := os.ReadDir(f.casesDir()); len(entries) == 0 {
		if err := os.MkdirAll(f.dir, 0o777); err != nil {
			return m, fmt.Errorf("cannot make the folder for --dir: %w", err)
		}
		if err := outfile.WriteOnce(f.manifestPath(), asJSON(m)); err != nil {
			return m, err
		}
	}
	stored, err := f.readManifest()
	if errors.Is(err, fs.ErrNotExist) {
		err = f.refuse("this folder has files in cases, but no sweep.json to say what they are")
	}
	return stored, err
}

func asJSON(v any) func(io.Writer) error {
	return func(w io.Writer) error {
		e := json.NewEncoder(w)
		e.SetIndent("", "  ")
		return e.Encode(v)
	}
}

// store writes a case. Another sweep that ends meanwhile takes the half-written file for a
// leftover, and removes it; but it does so once only.
func (f *folder) store(c int, write func(io.Writer) error) (err error) {
	const tries = 4
	for range tries {
		if err = outfile.Write(f.casePath(c), write); err == nil {
			break
		}
	}
	return err
}

// setAside moves a case out of the way of a second try.
func (f *folder) setAside(c int) error {
	dir := filepath.Join(f.dir, "earlier")
	err := os.MkdirAll(dir, 0o777)
	if err == nil {
		err = os.Rename(f.casePath(c), filepath.Join(dir, filepath.Base(f.casePath(c))))
	}
	if errors.Is(err, fs.ErrNotExist) { // another sweep has just done it
		return nil
	}
	return err
}

// A claim tells other sweeps to leave a case for last, and no more than that. So one that a
// kill has left behind holds up nothing, and needs no clock or process to judge it by.

func (f *folder) claimsDir() string { return filepath.Join(f.dir, "claims") }
func (f *folder) claimPath(c int) string {
	return filepath.Join(f.claimsDir(), strconv.Itoa(c+1))
}

// claim claims a case, and reports whether it was free. Where that cannot be told, it was.
func (f *folder) claim(c int) bool {
	file, err := os.OpenFile(f.claimPath(c), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err == nil {
		_ = file.Close()
	}
	return !errors.Is(err, fs.ErrExist)
}

func (f *folder) release(c int) { _ = os.Remove(f.claimPath(c)) }

func (f *folder) load(c int) (*result.Result, error) { return result.ReadFile(f.casePath(c)) }

func (f *folder) storedCases() (cases []int, err error) {
	entries, err := os.ReadDir(f.casesDir())
	for _, e := range entries {
		if n, err := strconv.Atoi(strings.TrimSuffix(e.Name(), ".json")); err == nil && n > 0 {
			cases = append(cases, n-1)
		}
	}
	return cases, err
}

func (f *folder) removeLeftovers() {
	_ = os.RemoveAll(f.claimsDir())
	entries, _ := os.ReadDir(f.casesDir())
	for _, e := range entries {
		if outfile.IsLeftover(e.Name()) {
			_ = os.Remove(filepath.Join(f.casesDir(), e.Name())) // one that stays does no harm
		}
	}
}

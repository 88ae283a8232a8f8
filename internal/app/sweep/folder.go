package sweep

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/malm-solver/malm/internal/output/result"
	"github.com/malm-solver/malm/internal/system/outfile"
	"github.com/malm-solver/malm/internal/system/source"
)

// folderFormat is the version of a folder's layout, and of the way that cases are
// numbered and started.
const folderFormat = 1

// manifest is everything that the results of a sweep depend on.
type manifest struct {
	Format  int               `json:"format"`
	Inputs  []input           `json:"inputs"`            // the model first
	Example string            `json:"example,omitempty"` // the name of a bundled model, whose file is the executable
	Options map[string]string `json:"options"`
	Grid
}

func (s *Sweep) manifest() manifest {
	m := manifest{Format: folderFormat, Inputs: s.inputs, Options: map[string]string{}, Grid: s.Grid}
	if name, bundled := strings.CutPrefix(s.base.File, "example:"); bundled {
		m.Example = name
	}
	for _, given := range s.base.Options.Given() {
		if name := optionKey(given.Name); name != "threads" { // results do not depend on it
			m.Options[name] = given.Value
		}
	}
	return m
}

// optionKey spells --max-iter and max_iter alike.
func optionKey(name string) string {
	return strings.ReplaceAll(strings.TrimLeft(strings.ToLower(name), "-"), "-", "_")
}

// difference says how a stored sweep differs from m, or returns "". Files count by
// their contents, so a sweep and its model can be moved.
func (m manifest) difference(stored manifest) string {
	sameAxis := func(a, b Axis) bool { return a.Name == b.Name && slices.EqualFunc(a.Values, b.Values, sameSetting) }
	sameFile := func(a, b input) bool { return a.Digest == b.Digest }
	switch {
	case m.Example != stored.Example:
		return "another model"
	case !sameFile(m.Inputs[0], stored.Inputs[0]):
		return "another model, or " + m.Inputs[0].Path + " has changed since"
	case !slices.EqualFunc(m.Axes, stored.Axes, sameAxis) || m.Starts != stored.Starts:
		return "another grid: " + stored.commandLine()
	case !maps.EqualFunc(m.Options, stored.Options, sameSetting):
		var given []string
		for _, name := range slices.Sorted(maps.Keys(stored.Options)) {
			given = append(given, name+"="+stored.Options[name])
		}
		if given == nil {
			return "other options: the defaults"
		}
		return "other options: " + strings.Join(given, " ")
	}
	for k, in := range m.Inputs {
		if k >= len(stored.Inputs) || !sameFile(in, stored.Inputs[k]) {
			return "other data, or " + in.Path + " has changed since"
		}
	}
	if len(stored.Inputs) > len(m.Inputs) {
		return "other data: " + stored.Inputs[len(m.Inputs)].Path
	}
	return ""
}

// sameSetting reports whether two values are the same text or the same number.
func sameSetting(a, b string) bool {
	x, isNumber := number(a)
	y, isOtherNumber := number(b)
	return a == b || isNumber && isOtherNumber && x == y
}

func (g Grid) commandLine() string {
	var flags []string
	for _, a := range g.Axes {
		separator := "="
		if a.isOption() {
			separator = " "
		}
		flags = append(flags, a.flag()+separator+strings.ReplaceAll(listed(a.Values), ", ", ","))
	}
	return strings.Join(append(flags, "--starts "+strconv.Itoa(g.Starts)), " ")
}

// folder is where a sweep is stored. Every file in it is written atomically and has one
// possible content, so processes share a folder without locks.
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
		stored, err = m, f.create(m)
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

func (f *folder) create(m manifest) error {
	if entries, _ := os.ReadDir(f.casesDir()); len(entries) > 0 {
		return f.refuse("this folder has files in cases, but no sweep.json to say what they are")
	}
	if err := os.MkdirAll(f.dir, 0o777); err != nil {
		return fmt.Errorf("cannot make the folder for --dir: %w", err)
	}
	return writeJSON(f.manifestPath(), m)
}

func writeJSON(path string, v any) error {
	return outfile.Write(path, func(w io.Writer) error {
		e := json.NewEncoder(w)
		e.SetIndent("", "  ")
		return e.Encode(v)
	})
}

func (f *folder) store(c int, r *result.Result) error {
	return outfile.Write(f.casePath(c), r.WriteJSON)
}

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
	entries, _ := os.ReadDir(f.casesDir())
	for _, e := range entries {
		if outfile.IsLeftover(e.Name()) {
			_ = os.Remove(filepath.Join(f.casesDir(), e.Name())) // one that stays does no harm
		}
	}
}

package ampl

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/malm-solver/malm/internal/system/source"
)

// ReadNames names the model's variables and rows from the .col and .row files beside
// the .nl file. Either may be absent or empty.
func (f *File) ReadNames() error {
	vars, err := f.names(OnVars)
	if err != nil {
		return err
	}
	rows, err := f.names(OnRows)
	if err != nil {
		return err
	}
	f.Model.Names.Vars, f.Model.Names.Rows = vars, rows[:min(len(rows), f.header.rows)]
	return nil
}

// namesPath returns the path of the names that belong to a .nl file.
func namesPath(path string, kind Kind) string {
	if ext := filepath.Ext(path); strings.EqualFold(ext, ".nl") {
		path = strings.TrimSuffix(path, ext)
	}
	if kind == OnVars {
		return path + ".col"
	}
	return path + ".row"
}

// names returns the lines of the .col or .row file. In the latter the objectives may follow the rows.
func (f *File) names(kind Kind) ([]string, error) {
	path := namesPath(f.Path, kind)
	if info, err := os.Stat(path); err != nil || info.Size() == 0 {
		return nil, nil //nolint:nilerr // names are optional
	}
	raw, err := source.ReadFile(path, maxFileSize)
	if err != nil {
		return nil, err
	}
	text, err := source.Decode(path, raw)
	if err != nil {
		return nil, err
	}
	want, extra := f.header.items(kind), 0
	if kind == OnRows {
		extra = f.header.objectives
	}
	names := make([]string, 0, min(want+extra, len(text)))
	for line := range strings.Lines(text) {
		if name := strings.TrimSpace(line); name != "" {
			names = append(names, name)
		}
	}
	if len(names) > 0 && (len(names) < want || len(names) > want+extra) {
		return nil, &source.Error{
			File: path, Msg: fmt.Sprintf("there are %d names for the model's %d %ss", len(names), want, kind.item()),
			Hint: "if the file is left from an older model, delete it",
		}
	}
	return names, nil
}

// nameOf returns the name of a variable or row for a message, or "".
func (f *File) nameOf(kind Kind, i int) string {
	if names, _ := f.names(kind); i < len(names) {
		return source.Abridge(names[i])
	}
	return ""
}

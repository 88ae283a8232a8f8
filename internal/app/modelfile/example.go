package modelfile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/malm-solver/malm/examples"
	"github.com/malm-solver/malm/internal/system/outfile"
	"github.com/malm-solver/malm/internal/system/source"
)

// ExamplePrefix followed by an example's name stands for that model wherever a file may.
const ExamplePrefix = "example:"

const modelExtension = ".malm"

// Example is a model that is built into the command.
type Example struct {
	Name    string
	Summary string // the first sentence of its opening comment
	files   []exampleFile
}

type exampleFile struct {
	name string
	text []byte
}

// Examples returns the bundled models in alphabetical order.
func Examples() []Example {
	var models, tables []exampleFile
	entries, _ := examples.Files.ReadDir(".") // embedded files can always be read
	for _, entry := range entries {
		text, _ := examples.Files.ReadFile(entry.Name())
		if file := (exampleFile{entry.Name(), text}); filepath.Ext(file.name) == modelExtension {
			models = append(models, file)
		} else {
			tables = append(tables, file)
		}
	}
	list := make([]Example, len(models))
	for i, m := range models {
		list[i] = Example{Name: strings.TrimSuffix(m.name, modelExtension), Summary: summary(string(m.text)), files: []exampleFile{m}}
		for _, table := range tables {
			if bytes.Contains(m.text, []byte(`"`+table.name+`"`)) {
				list[i].files = append(list[i].files, table)
			}
		}
	}
	return list
}

func summary(model string) string {
	var words []string
	for line := range strings.Lines(model) {
		comment, ok := strings.CutPrefix(line, "#")
		if !ok {
			break
		}
		words = append(words, strings.Fields(comment)...)
	}
	sentence, _, _ := strings.Cut(strings.Join(words, " ")+" ", ". ")
	return strings.TrimSpace(sentence)
}

// FindExample returns the bundled model of that name, given with or without its extension.
func FindExample(name string) (Example, error) {
	name = strings.TrimSuffix(strings.TrimPrefix(name, ExamplePrefix), modelExtension)
	var names []string
	for _, example := range Examples() {
		if strings.EqualFold(example.Name, name) {
			return example, nil
		}
		names = append(names, example.Name)
	}
	return Example{}, &source.Error{
		Msg:  fmt.Sprintf("there is no example %q", source.Abridge(name)),
		Hint: cmp.Or(source.DidYouMean(name, names), "malm examples lists them"),
	}
}

// WriteInto writes the model and its tables into a folder, and returns their paths, the
// model's first. It writes nothing if any of them is there with other contents.
func (e Example) WriteInto(folder string) (paths []string, err error) {
	var missing []exampleFile
	for _, file := range e.files {
		path := filepath.Join(folder, file.name)
		paths = append(paths, path)
		if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
			missing = append(missing, exampleFile{path, file.text})
		} else if there, _ := source.ReadFile(path, int64(len(file.text))); !bytes.Equal(there, file.text) {
			return nil, &source.Error{File: path, Msg: "this file exists, and is not the example", Hint: "move it, or name another folder"}
		}
	}
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return nil, err
	}
	for _, file := range missing {
		if err := outfile.WriteTransient(file.name, func(w io.Writer) error { _, err := w.Write(file.text); return err }); err != nil {
			return nil, err
		}
	}
	return paths, nil
}

// readExample reads a bundled model from a folder that lasts only as long as that takes.
func (j *Job) readExample(stop func() error) error {
	example, err := FindExample(j.spec.File)
	if err != nil {
		return err
	}
	folder, err := os.MkdirTemp("", "malm-example-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(folder) }()
	paths, err := example.WriteInto(folder)
	if err != nil {
		return err
	}
	err = j.readProgram(paths[0], stop)
	if mistake, ok := errors.AsType[*source.Error](err); ok && mistake.File == paths[0] {
		mistake.File = j.spec.File
	}
	j.Inputs = slices.DeleteFunc(j.Inputs, func(input string) bool { return slices.Contains(paths, input) })
	if executable, err := os.Executable(); err == nil { // the file that really holds the model
		j.Inputs = slices.Insert(j.Inputs, 0, executable)
	}
	return err
}

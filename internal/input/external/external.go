// Package external calls compiled functions from the libraries that AMPLFUNC names, by the
// convention of the AMPL Solver Library. Only a build with cgo can load them.
//
// A library is part of the process, so what has been loaded is the same for every model. It
// is entered from one thread only, since it may keep state of its own.
package external

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/system/source"
)

// Libraries returns the files that the environment names. AMPL's command load sets the first variable.
func Libraries() []string {
	return split(cmp.Or(os.Getenv("ampl_funclibs"), os.Getenv("AMPLFUNC")))
}

// split reads a list of files, each on a line of its own or in quotes.
func split(list string) (files []string) {
	for list = strings.TrimSpace(list); list != "" && list != "-"; list = strings.TrimSpace(list) {
		var file string
		if quote := list[:1]; quote == `"` || quote == "'" {
			file, list, _ = strings.Cut(list[1:], quote)
		} else {
			file, list, _ = strings.Cut(list, "\n")
			file = strings.TrimSpace(file)
		}
		if file != "" {
			files = append(files, file)
		}
	}
	return files
}

// Argument says what a call has in one place.
type Argument struct {
	IsText   bool
	Text     string
	Constant bool // a number by which no derivative is needed
}

// signature is what a library says of the arguments of one of its functions.
type signature struct {
	takesText bool
	count     int // −n−1 stands for n or more
}

// Bind returns the function of some name, from the first library that has it, for calls
// with such arguments. Its operands are those that are not text. An error is a *source.Error.
func Bind(libraries []string, name string, arguments []Argument) (expr.Function, error) {
	refuse := func(hint, format string, args ...any) (expr.Function, error) {
		return nil, &source.Error{Msg: fmt.Sprintf("the model calls the external function %q", source.Abridge(name)) + fmt.Sprintf(format, args...), Hint: hint}
	}
	switch {
	case !canLoad:
		return refuse("one built with cgo on Linux or macOS can: CGO_ENABLED=1 go install github.com/malm-solver/malm/cmd/malm@latest",
			", and this build of malm cannot load libraries")
	case len(libraries) == 0:
		return refuse("set the variable AMPLFUNC to the file of the library that has it", ", and AMPLFUNC names no library")
	}
	e, faults := find(libraries, name)
	if e == nil {
		return refuse(strings.Join(faults, "; "), ", which no library in AMPLFUNC has")
	}
	switch n := len(arguments); {
	case e.count >= 0 && n != e.count:
		return refuse("", " with %d arguments, but it takes %d", n, e.count)
	case n < -e.count-1:
		return refuse("", " with %d arguments, but it takes at least %d", n, -e.count-1)
	case !e.takesText && slices.ContainsFunc(arguments, func(a Argument) bool { return a.IsText }):
		return refuse("", " with a string, but it takes only numbers")
	}
	return e.bind(name, arguments), nil
}

// find also returns, for each library before the one with the function, why it did not serve.
func find(libraries []string, name string) (_ *entry, faults []string) {
	for _, library := range libraries {
		file, err := locate(library)
		var entries map[string]*entry
		if err == nil {
			entries, err = load(file)
		}
		switch {
		case err != nil:
			faults = append(faults, fmt.Sprintf("%s cannot be loaded: %v", library, err))
		case entries[name] == nil:
			faults = append(faults, library+" does not have it")
		default:
			return entries[name], faults
		}
	}
	return nil, faults
}

// locate returns the absolute name of a library, which keeps the loader from searching the system's
// folders. As in AMPL, the name may lack the ending .dll, or the size of a word before its ending.
func locate(library string) (string, error) {
	ending := filepath.Ext(library)
	sized := strings.TrimSuffix(library, ending) + "_" + strconv.Itoa(strconv.IntSize)
	for _, file := range []string{library, sized + ending, library + ".dll", sized + ".dll"} {
		if info, err := os.Stat(file); err == nil && !info.IsDir() {
			return filepath.Abs(file)
		}
	}
	return "", os.ErrNotExist
}

package main

import (
	"encoding/json"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	// A change to the public packages must end a cached result of this test.
	_ "github.com/malm-solver/malm/flow"
	_ "github.com/malm-solver/malm/ocp"
)

// promises lists, one a line, what users of a version may rely on. The commands are those
// of the release in dir.
func (v version) promises(t *testing.T, dir string) []string {
	t.Helper()
	list := slices.Concat(v.goNames(t), v.flags(t), v.options(t), v.outcomes(t, dir))
	slices.Sort(list)
	return slices.Compact(list)
}

// goNames lists the exported names of the public packages, with their types.
func (v version) goNames(t *testing.T) (list []string) {
	t.Helper()
	const module = "github.com/malm-solver/malm"
	public := []string{module, module + "/ocp", module + "/flow"}
	exports := map[string]string{}
	for _, line := range lines(goCommand(t, v.tree, append([]string{"list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}"}, public...)...)) {
		path, file, _ := strings.Cut(line, " ")
		exports[path] = file
	}
	packages := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	for _, path := range public {
		pkg, err := packages.Import(path)
		check(t, err)
		for _, name := range pkg.Scope().Names() {
			if object := pkg.Scope().Lookup(name); object.Exported() {
				list = append(list, declarations("go "+pkg.Name()+"."+name, object)...)
			}
		}
	}
	return list
}

func declarations(name string, object types.Object) []string {
	switch object := object.(type) {
	case *types.Const:
		return []string{fmt.Sprintf("%s const %s = %s", name, spell(object.Type()), object.Val().ExactString())}
	case *types.TypeName:
		return members(name, object.Type())
	}
	return []string{name + " " + spell(object.Type())}
}

// members lists a type with its exported fields and methods.
func members(name string, typ types.Type) (list []string) {
	if fields, ok := typ.Underlying().(*types.Struct); ok {
		list = append(list, name+" type struct")
		for field := range fields.Fields() {
			if field.Exported() {
				list = append(list, name+"."+field.Name()+" field "+spell(field.Type()))
			}
		}
	} else {
		list = append(list, name+" type "+spell(typ.Underlying()))
	}
	if types.Comparable(typ) {
		list = append(list, name+" comparable")
	}
	for kind, receiver := range map[string]types.Type{"method": typ, "pointer method": types.NewPointer(typ)} {
		for method := range types.NewMethodSet(receiver).Methods() {
			if method.Obj().Exported() {
				list = append(list, name+"."+method.Obj().Name()+" "+kind+" "+spell(method.Type()))
			}
		}
	}
	return list
}

// spell writes a type without the names of parameters, which no caller depends on.
func spell(typ types.Type) string {
	if f, ok := typ.(*types.Signature); ok {
		unnamed := func(tuple *types.Tuple) *types.Tuple {
			var vars []*types.Var
			for v := range tuple.Variables() {
				vars = append(vars, types.NewParam(token.NoPos, nil, "", v.Type()))
			}
			return types.NewTuple(vars...)
		}
		typ = types.NewSignatureType(nil, nil, nil, unnamed(f.Params()), unnamed(f.Results()), f.Variadic())
	}
	return types.TypeString(typ, (*types.Package).Name)
}

// flags lists the flags in the help of each command. One that takes a value ends in =.
func (v version) flags(t *testing.T) (list []string) {
	t.Helper()
	help, _ := v.run(t, ".", "--help")
	_, commands, _ := strings.Cut(help, "Commands:")
	asks := []string{"-?"}
	for _, match := range regexp.MustCompile(`(?m)^  ([a-z]+) `).FindAllStringSubmatch(commands, -1) {
		asks = append(asks, match[1]+" --help")
	}
	flag := regexp.MustCompile(`(?m)^ {2,6}(?:(-\w), )?(-[-\w]*=?)`)
	for _, ask := range asks {
		help, _ = v.run(t, ".", ask)
		for _, match := range flag.FindAllStringSubmatch(help, -1) {
			for name := range strings.FieldsSeq(match[1] + " " + match[2]) {
				list = append(list, "flag "+strings.Fields(ask)[0]+" "+name)
			}
		}
	}
	return list
}

// options lists the options, and the words that each takes.
func (v version) options(t *testing.T) (list []string) {
	t.Helper()
	table, _ := v.run(t, ".", "-=")
	choice := regexp.MustCompile(`\(((?:[-\w]+, )*[-\w]+) or ([-\w]+); default`)
	for _, line := range lines(table) {
		option := "option " + strings.Fields(line)[0]
		list = append(list, option)
		if match := choice.FindStringSubmatch(line); match != nil {
			for word := range strings.SplitSeq(match[1]+", "+match[2], ", ") {
				list = append(list, option+"="+word)
			}
		}
	}
	return list
}

// outcomes runs commands.txt, and lists each command's exit status, the fields of its JSON,
// the columns of its CSV and the code in its .sol file.
func (v version) outcomes(t *testing.T, release string) (list []string) {
	t.Helper()
	for _, command := range lines(readFile(t, release, "commands.txt")) {
		dir := scratchCopy(t, release)
		out, status := v.run(t, dir, command)
		facts := []string{fmt.Sprint("exit ", status)}
		var object any
		if json.Unmarshal([]byte(out), &object) == nil {
			facts = append(facts, fields("json ", object)...)
		}
		if table, err := os.ReadFile(filepath.Join(dir, "out.csv")); err == nil {
			for column := range strings.SplitSeq(lines(string(table))[0], ",") {
				facts = append(facts, "column "+column)
			}
		}
		if sol, err := os.ReadFile(filepath.Join(dir, "out.sol")); err == nil {
			facts = append(facts, "sol "+regexp.MustCompile(`objno \d+ \d+`).FindString(string(sol)))
		}
		for _, fact := range facts {
			list = append(list, "run "+command+": "+fact)
		}
	}
	return list
}

// fields lists the path and the type of each value in decoded JSON.
func fields(path string, value any) (list []string) {
	switch value := value.(type) {
	case map[string]any:
		for key, member := range value {
			list = append(list, fields(path+"."+key, member)...)
		}
		return append(list, path+"{}")
	case []any:
		for _, element := range value {
			list = append(list, fields(path+"[]", element)...)
		}
		return append(list, path+"[]")
	case nil:
		return nil
	}
	return []string{fmt.Sprintf("%s %T", path, value)}
}

// Release builds the archives and the wheels of a release into dist/. Run it from the
// repository's root:
//
//	go run ./cmd/release [OS/ARCH]...
//	go run ./cmd/release -cgo
//
// The second form is for this machine's platform only. Its executable can load external functions,
// and its archive has the C library too.
package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path"
	"slices"
	"strings"
)

const outputFolder = "dist"

func main() {
	withCgo := flag.Bool("cgo", false, "build with cgo, for this machine's platform")
	flag.Parse()
	targets, err := targetsNamed(flag.Args(), *withCgo)
	if err == nil {
		err = release(targets)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "release:", err)
		os.Exit(1)
	}
}

func release(targets []target) error {
	identity, err := goTool(nil, "run", "-buildvcs=true", "-trimpath", "./cmd/malm", "--version")
	if err != nil {
		return err
	}
	version := strings.Fields(identity)[1]
	if err = os.MkdirAll(outputFolder, 0o777); err != nil {
		return err
	}
	var sums bytes.Buffer
	for _, t := range targets {
		products, err := t.products(version)
		if err != nil {
			return err
		}
		for _, p := range products {
			if err := os.WriteFile(path.Join(outputFolder, p.name), p.data, 0o666); err != nil {
				return err
			}
			fmt.Fprintf(&sums, "%x  %s\n", sha256.Sum256(p.data), p.name)
			fmt.Println(path.Join(outputFolder, p.name))
		}
	}
	return os.WriteFile(path.Join(outputFolder, "SHA256SUMS"), sums.Bytes(), 0o666)
}

// licences gathers those of Go and of every module in the command, which ask to go with it.
func licences(env []string) ([]byte, error) {
	goroot, err := goTool(env, "env", "GOROOT")
	if err != nil {
		return nil, err
	}
	modules, err := goTool(env, "list", "-deps", "-f", "{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}", "./cmd/malm")
	if err != nil {
		return nil, err
	}
	var notices []byte
	for _, line := range slices.Compact(slices.Sorted(strings.Lines("Go " + goroot + modules))) {
		module, folder, _ := strings.Cut(strings.TrimSpace(line), " ")
		text, err := os.ReadFile(path.Join(folder, "LICENSE"))
		if err != nil {
			text, err = os.ReadFile(path.Join(folder, "COPYING"))
		}
		if err != nil {
			return nil, fmt.Errorf("found no licence for %s in %s", module, folder)
		}
		notices = fmt.Appendf(notices, "==== %s\n\n%s\n", module, text)
	}
	return notices, nil
}

// readFiles returns the files under some folders of the repository, named from root, that end
// in one of some ways.
func readFiles(root string, tops []string, endings ...string) (files []file, err error) {
	tree := os.DirFS(root)
	for _, top := range tops {
		err := fs.WalkDir(tree, top, func(name string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() || !slices.ContainsFunc(endings, func(end string) bool { return strings.HasSuffix(name, end) }) {
				return err
			}
			data, err := fs.ReadFile(tree, name)
			files = append(files, file{name, data, readable})
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return files, nil
}

// goTool runs the go command and returns what it prints.
func goTool(env []string, args ...string) (string, error) {
	cmd := exec.CommandContext(context.Background(), "go", args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), env...), os.Stderr
	output, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("go %s: %w", strings.Join(args, " "), err)
	}
	return string(output), nil
}

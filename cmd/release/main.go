// Release builds the archives of a release into dist/. Run it from the repository's root:
//
//	go run ./cmd/release [OS/ARCH]...
package main

import (
	"bytes"
	"context"
	"crypto/sha256"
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
	targets := os.Args[1:]
	if len(targets) == 0 {
		targets = []string{"linux/amd64", "linux/arm64", "darwin/amd64", "darwin/arm64", "windows/amd64", "windows/arm64"}
	}
	if err := release(targets); err != nil {
		fmt.Fprintln(os.Stderr, "release:", err)
		os.Exit(1)
	}
}

func release(targets []string) error {
	identity, err := goTool(nil, "run", "-buildvcs=true", "-trimpath", "./cmd/malm", "--version")
	if err != nil {
		return err
	}
	version := strings.Fields(identity)[1]
	manual, err := readManual()
	if err != nil {
		return err
	}
	if err = os.MkdirAll(outputFolder, 0o777); err != nil {
		return err
	}
	var sums bytes.Buffer
	for _, target := range targets {
		name, archive, err := archiveFor(target, version, manual)
		if err != nil {
			return err
		}
		if err := os.WriteFile(path.Join(outputFolder, name), archive, 0o666); err != nil {
			return err
		}
		fmt.Fprintf(&sums, "%x  %s\n", sha256.Sum256(archive), name)
		fmt.Println(path.Join(outputFolder, name))
	}
	return os.WriteFile(path.Join(outputFolder, "SHA256SUMS"), sums.Bytes(), 0o666)
}

// archiveFor builds the command for a target such as linux/amd64, and packs it with the manual.
func archiveFor(target, version string, manual []file) (name string, archive []byte, err error) {
	system, arch, _ := strings.Cut(target, "/")
	env := []string{"GOOS=" + system, "GOARCH=" + arch, "CGO_ENABLED=0"}
	command, extension, pack := "malm", ".tar.gz", packTar
	if system == "windows" {
		command, extension, pack = "malm.exe", ".zip", packZip
	}
	binary, err := build(env)
	if err != nil {
		return "", nil, err
	}
	notices, err := licences(env)
	if err != nil {
		return "", nil, err
	}
	folder := fmt.Sprintf("malm-%s-%s-%s", version, system, arch)
	archive, err = pack(folder, append([]file{{command, binary, executable}, {"NOTICES", notices, readable}}, manual...))
	return folder + extension, archive, err
}

func build(env []string) ([]byte, error) {
	binary := path.Join(outputFolder, "malm.tmp")
	defer func() { _ = os.Remove(binary) }()
	if _, err := goTool(env, "build", "-trimpath", "-ldflags=-s -w", "-o", binary, "./cmd/malm"); err != nil {
		return nil, err
	}
	return os.ReadFile(binary)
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

func readManual() (files []file, err error) {
	for _, top := range []string{"LICENSE", "README.md", "docs"} {
		err := fs.WalkDir(os.DirFS("."), top, func(name string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() {
				return err
			}
			data, err := os.ReadFile(name)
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

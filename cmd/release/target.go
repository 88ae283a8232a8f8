package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path"
	"runtime"
	"slices"
	"strings"
)

// target is a platform to build for.
type target struct {
	system, arch string
	cgo          bool
}

// targetsNamed returns the targets for names such as linux/amd64, or the usual ones for none.
func targetsNamed(names []string, withCgo bool) (targets []target, err error) {
	switch {
	case withCgo && len(names) > 0:
		return nil, errors.New("-cgo builds for this machine's platform, and takes no other")
	case withCgo:
		return []target{{runtime.GOOS, runtime.GOARCH, true}}, nil
	case len(names) == 0:
		names = []string{"linux/amd64", "linux/arm64", "darwin/amd64", "darwin/arm64", "windows/amd64", "windows/arm64"}
	}
	for _, name := range names {
		system, arch, _ := strings.Cut(name, "/")
		if system == "" || arch == "" {
			return nil, fmt.Errorf("%q is not a target such as linux/amd64", name)
		}
		targets = append(targets, target{system: system, arch: arch})
	}
	return targets, nil
}

func (t target) environment() []string {
	cgo := "CGO_ENABLED=0"
	if t.cgo {
		cgo = "CGO_ENABLED=1"
	}
	return []string{"GOOS=" + t.system, "GOARCH=" + t.arch, cgo}
}

// products returns the target's archive and, if Python has a name for the platform, its wheel.
func (t target) products(version string) ([]file, error) {
	name, extension, pack := "malm", ".tar.gz", packTar
	if t.system == "windows" {
		name, extension, pack = "malm.exe", ".zip", packZip
	}
	command, err := t.build(name, "./cmd/malm")
	if err != nil {
		return nil, err
	}
	notices, noticesErr := licences(t.environment())
	manual, manualErr := readFiles(".", []string{"LICENSE", "README.md", "docs"}, "")
	module, moduleErr := readFiles("python", []string{"malm"}, ".py", ".typed")
	if err = cmp.Or(noticesErr, manualErr, moduleErr); err != nil {
		return nil, err
	}
	legal := []file{{"NOTICES", notices, readable}, manual[0]}
	members := slices.Concat([]file{command, legal[0]}, manual)

	folder := fmt.Sprintf("malm-%s-%s-%s", version, t.system, t.arch)
	if t.cgo {
		library, err := t.library()
		if err != nil {
			return nil, err
		}
		folder, members = folder+"-cgo", append(members, library...)
	}
	archive, err := pack(folder, members)
	products := []file{{folder + extension, archive, readable}}
	if tags := t.platformTags(); err == nil && tags != nil {
		var wheel file
		wheel, err = packWheel(version, tags, command, module, legal)
		products = append(products, wheel)
	}
	return products, err
}

// library returns the C library with its headers, laid out as under a prefix.
func (t target) library() ([]file, error) {
	const source = "cmd/libmalm"
	ending := cmp.Or(map[string]string{"darwin": ".dylib", "windows": ".dll"}[t.system], ".so")
	library, err := t.build("lib/libmalm"+ending, "./"+source, "-buildmode=c-shared")
	if err != nil {
		return nil, err
	}
	files, err := readFiles(source, []string{"include", "malm.pc"}, "")
	for i, f := range files {
		if files[i].name = "include/malm/" + path.Base(f.name); f.name == "malm.pc" {
			files[i].name = "lib/pkgconfig/malm.pc"
		}
	}
	return append(files, library), err
}

// build compiles a package, and returns the result under the given name.
func (t target) build(name, pkg string, flags ...string) (file, error) {
	scratch, err := os.MkdirTemp("", "malm-release")
	if err != nil {
		return file{}, err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	output := path.Join(scratch, path.Base(name))
	if _, err = goTool(t.environment(), slices.Concat([]string{"build", "-trimpath", "-ldflags=-s -w", "-o", output}, flags, []string{pkg})...); err != nil {
		return file{}, err
	}
	data, err := os.ReadFile(output)
	return file{name, data, executable}, err
}

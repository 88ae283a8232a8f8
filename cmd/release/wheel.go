package main

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
)

// platformTags returns the names by which Python's installers know a target, or nil.
func (t target) platformTags() []string {
	const oldestMacOS = "macosx_12_0_" // that Go's executables run on
	machine := map[string]string{"amd64": "x86_64", "arm64": "aarch64"}[t.arch]
	switch {
	case machine == "":
		return nil
	case t.system == "linux" && t.cgo: // it needs a C library as new as this machine's
		return []string{"linux_" + machine}
	case t.system == "linux": // it is static, so any C library will do
		return []string{"manylinux2014_" + machine, "musllinux_1_1_" + machine}
	case t.system == "darwin":
		return []string{oldestMacOS + strings.Replace(machine, "aarch64", "arm64", 1)}
	case t.system == "windows":
		return []string{"win_" + t.arch}
	}
	return nil
}

const wheelMetadata = `Metadata-Version: 2.1
Name: malm
Version: %s
Summary: A solver for nonlinear optimisation and optimal control, for Pyomo and for its own language
Home-page: https://github.com/malm-solver/malm
License: BSD-3-Clause
Requires-Python: >=3.8
Classifier: Typing :: Typed
`

// packWheel returns a wheel, from which an installer puts the command among its scripts.
func packWheel(version string, platforms []string, command file, module, legal []file) (file, error) {
	stem := "malm-" + version
	info := stem + ".dist-info/"
	about := "Wheel-Version: 1.0\nGenerator: malm-release\nRoot-Is-Purelib: false\n"
	for _, platform := range platforms {
		about += "Tag: py3-none-" + platform + "\n"
	}
	command.name = stem + ".data/scripts/" + command.name
	members := append(slices.Clone(module), command)
	for _, f := range slices.Concat(legal, []file{{"METADATA", fmt.Appendf(nil, wheelMetadata, version), readable}, {"WHEEL", []byte(about), readable}}) {
		members = append(members, file{info + f.name, f.data, f.mode})
	}
	var record []byte
	for _, f := range members {
		sum := sha256.Sum256(f.data)
		record = fmt.Appendf(record, "%s,sha256=%s,%d\n", f.name, base64.RawURLEncoding.EncodeToString(sum[:]), len(f.data))
	}
	wheel, err := packZip("", append(members, file{info + "RECORD", append(record, info+"RECORD,,\n"...), readable}))
	return file{stem + "-py3-none-" + strings.Join(platforms, ".") + ".whl", wheel, readable}, err
}

// Package version says which release of malm is running.
package version

import (
	"runtime/debug"
	"strings"
)

// latest stands in when the build does not record a release.
const latest = "0.1.0"

// String returns a dotted version number such as 0.1.0. Clients of the solver parse it,
// so it never has a prefix or suffix.
func String() string {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return latest
	}
	return release(info.Main.Version)
}

// release turns a module version into a version number. A pseudo-version, a pre-release
// and a modified checkout are not releases.
func release(module string) string {
	number, tagged := strings.CutPrefix(module, "v")
	if !tagged || strings.ContainsAny(number, "-+") {
		return latest
	}
	return number
}

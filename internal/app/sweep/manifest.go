package sweep

import (
	"maps"
	"slices"
	"strconv"
	"strings"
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
		if name := optionKey(given.Name); !suitsMachine(name) {
			m.Options[name] = given.Value
		}
	}
	return m
}

// suitsMachine reports whether an option may change between runs, since no final result depends on it.
func suitsMachine(option string) bool {
	return slices.Contains([]string{"threads", "time_limit", "max_wall_time", "max_cpu_time"}, option)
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
	maps.DeleteFunc(stored.Options, func(name, _ string) bool { return suitsMachine(name) })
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

// Package options holds everything that a user can set by name. Flags, key=value
// arguments, environment variables and option files all end in Options.Set, so each
// setting is spelt, checked and described once, in the table.
package options

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/malm-solver/malm/internal/input/infinite"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/system/source"
)

// Options are the settings of one run. The zero value is the recommended setting, and
// a copy is independent of its original.
type Options struct {
	Method   string
	Omega    float64 // softens every equality that has no ω of its own
	Settings nlp.Settings

	ObjectiveScale float64 // 0 means 1; a negative one reverses the objective's sense
	WarmStart      string  // "yes", "no", or "" or "auto" to go by what the file holds
	Infinite       infinite.From

	// What the C library does about a program's functions.
	EstimateGradient, EstimateJacobian, TestDerivatives bool
	MaxCalls                                            int // of each of its callbacks; 0 for no limit

	Elements, Degree   int
	FirstElements      int
	ContinuousControls bool
	Accuracy           float64
	Transcription      string

	Detail, FileDetail Detail // of the log, and of its copy in OutputFile
	OutputFile         string
	AppendOutput       bool
	Timing             bool
	OptionFile         string
	Sens               Sens
	WantSol            int

	wallLimit, cpuLimit time.Duration // of which Settings has the lesser
	absentFile          string        // an option file that was named but is not there
	given, ignored      []Setting
}

// Detail says how much a log shows.
type Detail int

// The amounts of detail, from most to least.
const (
	Iterations Detail = iota
	Summary
	Silent
)

// Setting is an option as the user gave it.
type Setting struct {
	Name, Value string
	Scope       Scope
	key         string // Name as the table spells it
}

// Scope says which models an option applies to.
type Scope int

// The scopes. An option is refused outside ControlModels and NLFiles, and has no effect
// outside the last three.
const (
	AnyModel Scope = iota
	ControlModels
	NLFiles
	IpoptModels // .nl files and the C library
	CLibrary
	SolverCalls // those of a client, whose answer has suffixes
)

// Set sets one option. Its name may be spelt as a key (max_iter) or as a flag
// (--max-iter), in any letter case. An option of Ipopt's that has no meaning here is
// accepted, and listed by Ignored.
func (o *Options) Set(name, value string) error {
	name = strings.TrimSpace(source.Plain(name))
	key := keyOf(name)
	option, found := o.find(key)
	switch {
	case !found && !isIpopts(key):
		return unknown(name)
	case !found:
		o.ignored = slices.Clone(o.ignored)
		if i := slices.IndexFunc(o.ignored, hasKey(key)); i >= 0 {
			o.ignored[i].Value = value
		} else {
			o.ignored = append(o.ignored, Setting{Name: name, Value: value, key: key})
		}
	case !option.value.set(value):
		return &source.Error{
			Msg:  fmt.Sprintf("%s must be %s, not %q", name, option.value.want, source.Abridge(value)),
			Hint: option.value.hint(value),
		}
	default:
		o.given = slices.DeleteFunc(slices.Clone(o.given), hasKey(key))
		o.given = append(o.given, Setting{Name: name, Value: value, Scope: option.scope, key: key})
	}
	return nil
}

func (o *Options) find(key string) (entry, bool) {
	for _, option := range o.table() {
		if option.name == key {
			return option, true
		}
	}
	return entry{}, false
}

// keyOf returns the spelling of a name that the table uses.
func keyOf(name string) string {
	key := strings.ReplaceAll(strings.ToLower(strings.TrimPrefix(name, "--")), "-", "_")
	switch key { // the short forms that Ipopt takes from AMPL
	case "maxit":
		return "max_iter"
	case "outlev":
		return "print_level"
	}
	return key
}

func unknown(name string) error {
	known := strings.Fields(ipoptNames)
	for _, option := range Describe() {
		known = append(known, option.Name)
	}
	return &source.Error{
		Msg:  fmt.Sprintf("unknown option %q", source.Abridge(name)),
		Hint: cmp.Or(source.DidYouMean(keyOf(name), known), "malm -= lists the options"),
	}
}

// Given returns the options that were set and have an effect, each with its last value.
func (o *Options) Given() []Setting { return o.given }

// Ignored returns the names of the options that were set and have no effect, among them
// those of the scopes that the model at hand lies outside.
func (o *Options) Ignored(outside ...Scope) (names []string) {
	for _, s := range o.ignored {
		names = append(names, s.key)
	}
	for _, s := range o.given {
		if slices.Contains(outside, s.Scope) {
			names = append(names, s.key)
		}
	}
	return names
}

// Warnings says where the answer may not be the one that the options ask for.
func (o *Options) Warnings() (warnings []string) {
	if o.absentFile != "" {
		warnings = append(warnings, fmt.Sprintf("the option file %s does not exist", o.absentFile))
	}
	var weighty []string
	for _, s := range o.ignored {
		if changesIpoptsAnswer(s) {
			weighty = append(weighty, s.key)
		}
	}
	if weighty != nil {
		warnings = append(warnings, "Ipopt's answer may differ, because malm ignores "+strings.Join(weighty, ", "))
	}
	return warnings
}

// LimitIsCPU reports whether the time limit is that of max_cpu_time.
func (o *Options) LimitIsCPU() bool { return o.cpuLimit > 0 && o.cpuLimit == o.Settings.TimeLimit }

func (o *Options) isGiven(key string) bool { return slices.ContainsFunc(o.given, hasKey(key)) }

func hasKey(key string) func(Setting) bool { return func(s Setting) bool { return s.key == key } }

// Description is an option's entry in the manual.
type Description struct {
	Name, Values, Default, Meaning string
}

// Describe returns every option that has an effect.
func Describe() []Description {
	var list []Description
	for _, option := range new(Options).table() {
		list = append(list, Description{option.name, option.value.want, option.fallback, option.meaning})
	}
	return list
}

package sweep

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/malm-solver/malm/internal/app/modelfile"
	"github.com/malm-solver/malm/internal/input/lang"
	"github.com/malm-solver/malm/internal/input/options"
	"github.com/malm-solver/malm/internal/output/render"
)

// maxCases is the most cases that a sweep may have. It keeps a row for each in memory.
const maxCases = 1_000_000

// Axis is a parameter or an option, with the values that it takes.
type Axis struct {
	Name   string   `json:"name"` // of a param or a data table, or a flag such as "--omega"
	Values []string `json:"values"`
}

// NewAxis returns the axis for a list of values and ranges.
func NewAxis(name, list string) (Axis, error) {
	a := Axis{Name: name}
	var err error
	if a.Values, err = parseValues(list); err != nil {
		return a, fmt.Errorf("%s: %w", render.Printable(a.flag()), err)
	}
	if a.isOption() {
		for _, value := range a.Values {
			if err := new(options.Options).Set(name, value); err != nil {
				return a, err
			}
		}
	}
	return a, nil
}

func (a Axis) isOption() bool { return strings.HasPrefix(a.Name, "--") }

func (a Axis) label() string { return strings.TrimPrefix(a.Name, "--") }

func (a Axis) flag() string {
	if a.isOption() {
		return a.Name
	}
	return "--set " + a.Name
}

// Grid is every combination of its axes' values, each tried from several starts. A
// combination is a point. Points are numbered from 0 with the last axis changing
// fastest, and cases likewise, with the start changing faster still.
type Grid struct {
	Axes   []Axis `json:"axes"`
	Starts int    `json:"starts"`
}

func (g Grid) check() error {
	if g.Starts < 1 {
		return fmt.Errorf("--starts must be at least 1, not %d", g.Starts)
	}
	cases := float64(g.Starts)
	for k, a := range g.Axes {
		if slices.ContainsFunc(g.Axes[:k], func(b Axis) bool { return a.Name == b.Name }) {
			return fmt.Errorf("%s is given twice; list all its values in one", render.Printable(a.flag()))
		}
		cases *= float64(len(a.Values))
	}
	if cases > maxCases {
		return errors.New("the sweep has " + render.Number(cases, render.ValueDigits) + " cases, and the limit is " + render.Grouped(maxCases))
	}
	return nil
}

// stride returns how many points lie between two neighbours along axis k, or all
// points for k = -1.
func (g Grid) stride(k int) int {
	n := 1
	for _, a := range g.Axes[k+1:] {
		n *= len(a.Values)
	}
	return n
}

func (g Grid) points() int { return g.stride(-1) }

// index returns where a point lies along axis k.
func (g Grid) index(point, k int) int { return point / g.stride(k) % len(g.Axes[k].Values) }

func (g Grid) value(point, k int) string { return g.Axes[k].Values[g.index(point, k)] }

// varying returns the numbers of the axes that have several values.
func (g Grid) varying() (axes []int) {
	for k, a := range g.Axes {
		if len(a.Values) > 1 {
			axes = append(axes, k)
		}
	}
	return axes
}

// describe names a point by some of its axes: "a = 1, b = 2".
func (g Grid) describe(point int, axes []int) string {
	var parts []string
	for _, k := range axes {
		parts = append(parts, g.Axes[k].label()+" = "+g.value(point, k))
	}
	return strings.Join(parts, ", ")
}

// spec returns base with the values of a point.
func (g Grid) spec(base modelfile.Spec, point int) (modelfile.Spec, error) {
	base.Sets = nil
	for k, a := range g.Axes {
		if !a.isOption() {
			base.Sets = append(base.Sets, lang.Set{Name: a.Name, Value: g.value(point, k)})
		} else if err := base.Options.Set(a.Name, g.value(point, k)); err != nil {
			return base, err
		}
	}
	return base, nil
}

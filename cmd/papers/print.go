package main

import (
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/malm-solver/malm/internal/app/papers"
	"github.com/malm-solver/malm/internal/method/classic"
	"github.com/malm-solver/malm/internal/nlp"
)

const legend = `
Each cell is our value, then the printed one in brackets; * marks a difference.
nc: not converged within the step limit. na: the method does not apply.
`

// printer solves each case once, however many grids show it.
type printer struct {
	maxElements int
	runs        map[runKey]papers.Run
}

type runKey struct {
	family        *family
	method        string
	omega, number float64
}

func printTables(ctx context.Context, w io.Writer, maxElements int) error {
	p := printer{maxElements, map[runKey]papers.Run{}}
	heading := legend
	for _, t := range publishedTables() {
		heading += "\n" + t.title + "\n"
		for _, g := range t.grids {
			text, err := p.grid(ctx, t, g)
			if err != nil {
				return err
			}
			if _, err := fmt.Fprintf(w, "%s\n  %s\n%s", heading, g.caption, text); err != nil {
				return err
			}
			heading = ""
		}
	}
	return nil
}

// grid lays out one quantity, a line for each ω. The cases come in that order.
func (p printer) grid(ctx context.Context, t table, g grid) (string, error) {
	cases, err := t.cases.cases()
	if err != nil {
		return "", err
	}
	cases = slices.DeleteFunc(cases, func(c papers.Case) bool { return c.Number("N") > float64(p.maxElements) })
	header, body := "  ω \\ "+t.family.symbol, ""
	for k, c := range cases {
		if c["omega"] == cases[0]["omega"] {
			header += "\t" + c[t.family.column]
		}
		if k == 0 || c["omega"] != cases[k-1]["omega"] {
			body += "\n  " + brief(c.Number("omega"))
		}
		ours, err := p.value(ctx, t.family, g, c)
		if err != nil {
			return "", err
		}
		body += "\t" + g.beside(ours, c)
	}
	var text strings.Builder
	columns := tabwriter.NewWriter(&text, 0, 0, 3, ' ', 0)
	if _, err := io.WriteString(columns, header+body+"\n"); err != nil {
		return "", err
	}
	err = columns.Flush()
	return text.String(), err
}

// value returns our entry in a cell.
func (p printer) value(ctx context.Context, f *family, g grid, c papers.Case) (string, error) {
	key := runKey{f, g.method, c.Number("omega"), c.Number(f.column)}
	if key.method == classic.QPM && key.omega == 0 {
		return "na", nil
	}
	run, ok := p.runs[key]
	if !ok {
		var err error
		if run, err = f.build(key.omega, key.number).Solve(ctx, key.method, nlp.Settings{MaxIter: f.maxSteps}); err != nil {
			return "", err
		}
		p.runs[key] = run
	}
	switch {
	case ctx.Err() != nil:
		return "", ctx.Err()
	case !run.Status.OK():
		return "nc", nil
	case g.count:
		return fmt.Sprint(g.value(run)), nil
	}
	return brief(g.value(run)), nil
}

// beside puts the printed value after ours.
func (g grid) beside(ours string, c papers.Case) string {
	if g.printed == "" {
		return ours
	}
	printed := c[g.printed]
	if v := c.Number(g.printed); !g.count && !math.IsNaN(v) {
		printed = brief(v)
	}
	if ours == printed || g.loose {
		return ours + " [" + printed + "]"
	}
	return ours + " [" + printed + "]*"
}

// brief writes a number with two significant digits, as the papers do: 6.5e-1, 1.1, 0.
func brief(v float64) string {
	if v == 0 {
		return "0"
	}
	digits, exponent, _ := strings.Cut(strconv.FormatFloat(v, 'e', 1, 64), "e")
	if power, err := strconv.Atoi(exponent); err == nil && power != 0 {
		return digits + "e" + strconv.Itoa(power)
	}
	return digits
}

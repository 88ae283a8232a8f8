package cli

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/malm-solver/malm/internal/app/modelfile"
	"github.com/malm-solver/malm/internal/input/ampl"
	"github.com/malm-solver/malm/internal/input/options"
	"github.com/malm-solver/malm/internal/output/render"
	"github.com/malm-solver/malm/internal/system/outfile"
)

type exportCmd struct {
	modelFlags
	Out string `arg:"" help:"The .nl file to write. Names go to .col and .row files beside it."`
	meshFlags
}

// Help is the text under the usage line of malm export --help.
func (*exportCmd) Help() string {
	return `A control model is written as its transcription. Without --elements it is solved first, to find a mesh that meets the accuracy.

Examples:

	malm export fit.malm fit.nl
	malm export example:rocket rocket.nl --elements 100 --transcription radau`
}

// Run writes a model as a .nl file.
func (c *exportCmd) Run(s *session) error {
	if !modelfile.IsNL(c.Out) {
		return fmt.Errorf("the file to write must end in .nl, and %q does not", c.Out)
	}
	var o options.Options
	if err := c.apply(&o); err != nil {
		return err
	}
	spec, err := c.spec(o)
	if err != nil {
		return err
	}
	s.prepareHeap(spec.File)
	j, err := modelfile.Load(spec)
	if err != nil {
		return err
	}
	stub := strings.TrimSuffix(c.Out, filepath.Ext(c.Out))
	if err = outfile.Check([]string{c.Out, stub + ".col", stub + ".row"}, j.Inputs); err != nil {
		return err
	}
	m, err := j.RefinedModel(context.Background())
	if err != nil {
		return err
	}
	if err = ampl.WriteNL(c.Out, m); err != nil {
		return err
	}
	for _, note := range notes(j, &spec.Options, options.SolverCalls) {
		fmt.Fprintln(s.stderr, note)
	}
	if slices.ContainsFunc(m.Omega, func(omega float64) bool { return omega > 0 }) {
		fmt.Fprintln(s.stderr, "note: each soft constraint gains a variable, and the objective includes their penalty")
	}
	fmt.Fprintf(s.stdout, "Wrote %s.\n", render.Printable(c.Out))
	return nil
}

package cli

import (
	"fmt"
	"strings"
	"text/tabwriter"

	"github.com/malm-solver/malm/internal/app/modelfile"
	"github.com/malm-solver/malm/internal/output/render"
)

type examplesCmd struct {
	Name   string `arg:"" optional:"" help:"The example to write out, with its data."`
	Folder string `arg:"" optional:"" default:"." help:"Where to write it (default: here). No file is ever replaced."`
}

// Run lists the bundled models, or writes one out.
func (c *examplesCmd) Run(s *session) error {
	if c.Name == "" {
		table := tabwriter.NewWriter(s.stdout, 0, 0, 2, ' ', 0)
		for _, example := range modelfile.Examples() {
			fmt.Fprintf(table, "%s\t%s\n", example.Name, example.Summary)
		}
		fmt.Fprint(table, "\nSolve one:      malm solve example:NAME\nWrite one out:  malm examples NAME\n")
		return table.Flush()
	}
	example, err := modelfile.FindExample(c.Name)
	if err != nil {
		return err
	}
	paths, err := example.WriteInto(c.Folder)
	if err != nil {
		return err
	}
	fmt.Fprintln(s.stdout, render.Printable("Wrote "+strings.Join(paths, " and ")+"."))
	return nil
}

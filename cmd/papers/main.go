// Command papers recomputes the tables of the two MALM papers, printing each value
// beside the published one, and draws the figures of De Marchi's paper as SVG.
// It is apart from the malm command, which users need not burden with it.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"

	"github.com/alecthomas/kong"
)

type command struct {
	Out         string   `default:"figures" placeholder:"DIR" help:"Folder for the SVG files (default: figures)."`
	Only        string   `enum:"tables,figures,all" default:"all" placeholder:"PART" help:"Do only the tables, or only the figures."`
	MaxElements int      `default:"4096" placeholder:"N" help:"Leave out the meshes of more than N elements."`
	Models      string   `xor:"runs" type:"existingdir" placeholder:"DIR" help:"For figures 7 and 8: a folder of .nl models with equalities only, which each method then solves."`
	Runs        []string `xor:"runs" type:"existingfile" sep:"none" placeholder:"FILE" help:"For figures 7 and 8: one solver's results, as CSV with the columns name, verdict and seconds. Repeat it for each solver."`
}

func main() {
	var c command
	parser := kong.Parse(&c, kong.Name("papers"),
		kong.Description("Recompute the tables of Neuenhofen and Kerrigan and the figures of De Marchi."))
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := c.run(ctx, os.Stdout)
	stop()
	parser.FatalIfErrorf(err)
}

// run draws first: that takes a moment, and shows a bad folder or file before the long part.
func (c command) run(ctx context.Context, w io.Writer) error {
	if c.Only != "tables" {
		if err := c.drawFigures(ctx, w); err != nil {
			return err
		}
	}
	if c.Only != "figures" {
		return printTables(ctx, w, c.MaxElements)
	}
	return nil
}

func (c command) drawFigures(ctx context.Context, w io.Writer) error {
	if err := os.MkdirAll(c.Out, 0o755); err != nil {
		return err
	}
	figures, err := flowFigures(ctx)
	if err != nil {
		return err
	}
	var records []record
	if c.Models != "" {
		records, err = solveModels(ctx, c.Models)
	} else {
		records, err = readRuns(c.Runs)
	}
	if err != nil {
		return err
	}
	notes := "Figures 7 and 8 compare solvers on a set of problems: give --models or --runs.\n"
	if len(records) > 0 {
		figures, notes = append(figures, profileFigures(records)...), tally(records)
	}
	var listing strings.Builder // printed last, so that a closed pipe costs no figure
	for k, f := range figures {
		path, err := f.save(c.Out, k+1)
		if err != nil {
			return err
		}
		fmt.Fprintf(&listing, "%s  %s\n", path, f.title)
	}
	_, err = io.WriteString(w, listing.String()+notes)
	return err
}

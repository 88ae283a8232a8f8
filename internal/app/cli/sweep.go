package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/malm-solver/malm/internal/app/modelfile"
	"github.com/malm-solver/malm/internal/app/slurm"
	"github.com/malm-solver/malm/internal/app/sweep"
	"github.com/malm-solver/malm/internal/output/render"
	"github.com/malm-solver/malm/internal/system/outfile"
)

// sweepCmd is malm sweep.
type sweepCmd struct {
	File     string   `arg:"" help:"A .malm or .nl file, or example:NAME for a bundled model."`
	Sbatch   []string `arg:"" optional:"" name:"sbatch-option" help:"With --slurm: options for sbatch, after --."`
	Set      []string `sep:"none" placeholder:"NAME=VALUES" help:"The values of a param, or the files of a data table. May be repeated."`
	Omega    *string  `placeholder:"VALUES" help:"Soften every equality that has no omega of its own, with each of these."`
	Elements *string  `group:"Optimal control" placeholder:"VALUES" help:"Use fixed uniform meshes with these numbers of elements."`
	Starts   int      `default:"1" placeholder:"N" help:"Solve each point from N starts, and list the distinct local solutions."`
	solverFlags

	CSV   string `group:"Output" name:"csv" placeholder:"OUT" help:"Write a row for each case here, and not to standard output."`
	HTML  string `group:"Output" name:"html" placeholder:"OUT" help:"Write an overview with plots, as one self-contained page."`
	Dir   string `group:"Output" placeholder:"DIR" help:"Store each finished case in this folder. The same command resumes."`
	Quiet bool   `group:"Output" short:"q" help:"Show no progress and no summary."`

	Slurm     bool `group:"Slurm" help:"Run the cases as a Slurm job array. Needs a --dir that all nodes share."`
	Tasks     int  `group:"Slurm" placeholder:"N" help:"Pack the cases into at most N tasks (default 100)."`
	SlurmTask int  `hidden:"" help:"Be a task of this submission; the batch script passes it."`
}

// Help adds to kong's list of the flags.
func (*sweepCmd) Help() string {
	return `VALUES is a list of values and ranges: 1,2,5 or 1:10 or 0:0.1:1 (first:step:last) or 1e-8:x10:1e-2 (by a factor). ` +
		`--method, --tol, --degree, --accuracy and --transcription take lists too.

    malm sweep model.malm --set a=1,2,3 --set b=0:0.1:1 --csv cases.csv --html cases.html
    malm sweep model.malm --starts 50
    malm sweep model.malm --set a=1:1000 --dir run --slurm -- --partition=short --time=30`
}

// Run runs the command.
func (c *sweepCmd) Run(s *session) error {
	s.prepareHeap(c.File)
	sw, err := c.plan()
	if err != nil {
		return err
	}
	s.protectOutputs(c.CSV, c.HTML, c.Dir)
	ctx, stop := interruptible()
	defer stop()
	if c.SlurmTask > 0 {
		finished, err := sw.RunTask(ctx, c.Dir, c.SlurmTask)
		if err == nil && !finished {
			return exitNoAnswer
		}
		return err
	}
	if c.Dir != "" {
		if err := sw.Store(c.Dir); err != nil {
			return err
		}
	}
	if err := outfile.Check([]string{c.CSV, c.HTML}, sw.Inputs()); err != nil {
		return err
	}
	// What was solved before an error is written all the same.
	if err = c.solve(ctx, s, sw); err == nil || sw.Done() > 0 {
		err = errors.Join(err, c.write(s, sw))
	}
	if n := sw.Provisional(); n > 0 && c.Dir != "" && !c.Quiet {
		fmt.Fprintf(s.stderr, "malm: %s lacked time, memory or a file, and will be tried again when the sweep is resumed\n", render.Count(n, "case"))
	}
	if err != nil || sw.Done() == sw.Cases() {
		return err
	}
	if c.Dir != "" {
		fmt.Fprintf(s.stderr, "malm: run the same command again for the remaining %s\n", render.Count(sw.Cases()-sw.Done(), "case"))
	}
	return exitNoAnswer
}

func (c *sweepCmd) plan() (*sweep.Sweep, error) {
	if c.File == "-" {
		return nil, errors.New("a sweep reads its model for each case, so it needs a file and not standard input")
	}
	if err := c.checkSlurmFlags(); err != nil {
		return nil, err
	}
	axes, err := c.takeAxes()
	if err != nil {
		return nil, err
	}
	o, err := c.options()
	if err != nil {
		return nil, err
	}
	return sweep.New(modelfile.Spec{File: c.File, Options: o}, sweep.Grid{Axes: axes, Starts: c.Starts})
}

func (c *sweepCmd) checkSlurmFlags() error {
	switch {
	case !c.Slurm && len(c.Sbatch) > 0:
		return fmt.Errorf("unexpected argument %q; a list has commas and no spaces, and options for sbatch need --slurm", c.Sbatch[0])
	case !c.Slurm && c.Tasks != 0:
		return errors.New("--tasks needs --slurm; on local cores, --threads limits the cases that run at once")
	case c.Slurm && c.Dir == "":
		return errors.New("--slurm needs --dir, a folder that all nodes share")
	case c.Tasks < 0:
		return fmt.Errorf("--tasks must be at least 1, not %d", c.Tasks)
	}
	return slurm.CheckOptions(c.Sbatch)
}

// takeAxes returns the axes of the grid, and clears the solver flags that became one.
func (c *sweepCmd) takeAxes() (axes []sweep.Axis, err error) {
	for _, set := range c.Set {
		name, list, ok := strings.Cut(set, "=")
		if !ok || strings.HasPrefix(name, "-") {
			return nil, fmt.Errorf("--set takes NAME=VALUES, not %q", set)
		}
		axis, err := sweep.NewAxis(strings.TrimSpace(name), list)
		if err != nil {
			return nil, err
		}
		axes = append(axes, axis)
	}
	for _, f := range []struct {
		name string
		list **string
	}{
		{"--method", &c.Method}, {"--transcription", &c.Transcription}, {"--tol", &c.Tol}, {"--accuracy", &c.Accuracy},
		{"--degree", &c.Degree}, {"--omega", &c.Omega}, {"--elements", &c.Elements}, {"--first-elements", &c.FirstElements},
	} {
		if *f.list == nil {
			continue
		}
		axis, err := sweep.NewAxis(f.name, **f.list)
		if err != nil {
			return nil, err
		}
		axes, *f.list = append(axes, axis), nil
	}
	return axes, nil
}

func (c *sweepCmd) solve(ctx context.Context, s *session, sw *sweep.Sweep) error {
	var bar *render.Bar
	if !c.Quiet {
		bar = render.NewBar(s.stderr, sw.Done()-sw.Provisional(), sw.Cases())
	}
	defer bar.Close()
	say := func(format string, args ...any) {
		bar.Close()
		fmt.Fprintln(s.stderr, "malm:", render.Printable(fmt.Sprintf(format, args...)))
	}
	for _, warning := range sw.Warnings {
		say("warning: %s", warning)
	}
	if sw.Done() > 0 && !c.Quiet {
		say("%s has %s of %s already", c.Dir, render.Grouped(sw.Done()), render.Count(sw.Cases(), "case"))
	}
	if n := sw.Provisional(); n > 0 && !c.Quiet {
		say("trying again %s that lacked time, memory or a file", render.Count(n, "case"))
	}
	if !c.Slurm {
		return sw.Run(ctx, bar)
	}
	program, err := os.Executable()
	if err != nil {
		return err
	}
	return sw.RunOnSlurm(ctx, sweep.Cluster{
		Options: c.Sbatch, Tasks: c.Tasks, Bar: bar, Say: say,
		Command: func(submission int) []string {
			return slices.Concat([]string{program, s.args[0], "--slurm-task=" + strconv.Itoa(submission)}, s.args[1:])
		},
	})
}

// write writes every output that it can. Standard output gets the CSV if that has no
// other place, unless a person is reading it.
func (c *sweepCmd) write(s *session, sw *sweep.Sweep) error {
	var errs []error
	summary := s.stdout
	if c.HTML != "" { // files come first, because a pager may hold up standard output
		errs = append(errs, outfile.Write(c.HTML, sw.WriteHTML))
	}
	if c.CSV != "" {
		errs = append(errs, outfile.Write(c.CSV, sw.WriteCSV))
	} else if c.Quiet || !render.IsTerminal(s.stdout) {
		errs, summary = append(errs, outfile.UnlessUnread(sw.WriteCSV(s.stdout))), s.stderr
	}
	if !c.Quiet {
		errs = append(errs, outfile.UnlessUnread(sw.WriteText(summary)))
	}
	return errors.Join(errs...)
}

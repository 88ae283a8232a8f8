package cli

import (
	"errors"
	"fmt"
	"io"

	"github.com/malm-solver/malm/internal/app/modelfile"
	"github.com/malm-solver/malm/internal/app/solvelog"
	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/input/options"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/output/render"
	"github.com/malm-solver/malm/internal/output/result"
	"github.com/malm-solver/malm/internal/system/outfile"
	"github.com/malm-solver/malm/internal/system/stopwatch"
)

type solveCmd struct {
	modelFlags
	Start string `placeholder:"RESULT.json" help:"Start from a result saved with --json, matching variables by name."`
	solverFlags

	Errors      bool     `group:"Output" help:"Give the standard errors and correlations of the unknowns of a fit."`
	Sensitivity []string `group:"Output" sep:"none" placeholder:"PARAM,..." help:"Give the derivatives of the solution with respect to these params."`

	JSON    bool     `group:"Output" help:"Print the result as one JSON object."`
	CSV     string   `group:"Output" placeholder:"OUT" help:"Write the variables, or the trajectory, to a CSV file."`
	HTML    string   `group:"Output" placeholder:"OUT" help:"Write a page with plots, which works offline."`
	Plot    []string `group:"Output" sep:"none" placeholder:"X,Y" help:"Add to the page a plot of one state, control or let against another. May be repeated."`
	Quiet   bool     `group:"Output" short:"q" xor:"detail" help:"Print no log and no progress, only warnings and the result."`
	Verbose bool     `group:"Output" xor:"detail" help:"Log each iteration of a control model, not only each mesh."`
	Timing  bool     `group:"Output" help:"Print where the time went."`
}

// Help is the text under the usage line of malm solve --help.
func (*solveCmd) Help() string {
	return `The result goes to standard output and the log to standard error. Ctrl-C stops the solve and gives the best point so far.

The exit status is 0 if the model is solved, 1 if the solve stopped without an answer, 2 for bad input, and 3 if the constraints are inconsistent; the result is then the point of least violation.

Examples:

	malm solve example:rocket --html rocket.html
	malm solve fit.malm --set n=5 --json > fit.json
	malm solve fit.malm --set n=6 --start fit.json
	malm solve model.nl --omega 1e-4 --time-limit 2m`
}

// Run solves one model.
func (c *solveCmd) Run(s *session) error {
	spec, err := c.jobSpec()
	if err != nil {
		return err
	}
	var run modelfile.Run
	if c.Start != "" {
		if run.Start, err = result.ReadFile(c.Start); err != nil {
			return err
		}
	}
	j, log, err := s.prepare(spec, s.stderr, plainTable(), []string{c.Start}, c.CSV, c.HTML)
	if err != nil {
		return err
	}
	defer log.Close()
	for _, note := range notes(j, &spec.Options, options.SolverCalls) {
		fmt.Fprintln(s.stderr, note)
	}
	for _, note := range j.Notes {
		log.Say("%s", render.Printable(note))
	}
	log.Say("%s", sizes(j))

	stopFollowing := c.follow(&run, j, log, s.stderr, spec.Options.Detail)
	ctx, stop := interruptible()
	defer stop()
	r, err := j.Solve(ctx, run)
	stopFollowing()
	if err != nil {
		return err
	}
	for _, warning := range r.Warnings[len(j.Warnings):] {
		fmt.Fprintln(s.stderr, "warning: "+render.Printable(warning))
	}
	log.Say("")
	if err = c.write(s, r); err != nil {
		return err
	}
	s.showTiming(s.stderr)
	return exitFor(r.Status)
}

func (c *solveCmd) jobSpec() (modelfile.Spec, error) {
	o, err := c.options()
	if err != nil {
		return modelfile.Spec{}, err
	}
	if c.Quiet {
		o.Detail = options.Silent
	}
	o.Timing = o.Timing || c.Timing
	spec, err := c.spec(o)
	spec.Asked = modelfile.Asked{Errors: c.Errors, Page: c.HTML != ""}
	for _, list := range c.Plot {
		names := splitNames(list)
		if len(names) != 2 {
			return spec, fmt.Errorf("--plot takes two names, as in x,y, not %q", list)
		} else if c.HTML == "" {
			return spec, errors.New("--plot draws on the page, so it needs --html")
		}
		spec.Plots = append(spec.Plots, [2]string(names))
	}
	for _, list := range c.Sensitivity {
		names := splitNames(list)
		if names == nil {
			return spec, fmt.Errorf("--sensitivity takes the names of params, not %q", list)
		}
		spec.Sensitivity = append(spec.Sensitivity, names...)
	}
	return spec, err
}

// splitNames cuts a list at the commas and spaces that are not within brackets.
func splitNames(list string) (names []string) {
	depth, from := 0, 0
	for i, c := range list + "," {
		switch {
		case c == '[':
			depth++
		case c == ']':
			depth--
		case (c == ',' || c == ' ') && depth <= 0 || i == len(list):
			if i > from {
				names = append(names, list[from:i])
			}
			from = i + 1
		}
	}
	return names
}

// follow makes a run log its iterates, or else show a line of progress, and log its meshes.
func (c *solveCmd) follow(run *modelfile.Run, j *modelfile.Job, log *solvelog.Log, stderr io.Writer, detail options.Detail) (stop func()) {
	everyIterate := j.Control == nil || c.Verbose
	var progress *render.Progress
	if detail == options.Summary || detail == options.Iterations && !everyIterate {
		progress = render.NewProgress(stderr)
	}
	run.OnIteration = func(it nlp.Iteration) {
		progress.Iteration(it)
		if everyIterate {
			log.Iteration(it)
		}
	}
	meshes := 0
	run.OnMesh = func(pass control.Pass) {
		progress.Close()
		if meshes++; meshes == 1 || everyIterate {
			log.Say("%s", meshHeading)
		}
		logMesh(log, meshes, pass)
		progress.Mesh(result.NewRefinement(pass))
	}
	return progress.Close
}

// write gives the result in every form that was asked for. One that fails does not
// cost the others.
func (c *solveCmd) write(s *session, r *result.Result) error {
	defer s.timing.Since(stopwatch.Writing, s.timing.Now())
	file := func(path string, render func(io.Writer, *result.Result) error) error {
		if path == "" {
			return nil
		}
		return outfile.Write(path, func(w io.Writer) error { return render(w, r) })
	}
	// Files come first, because a pager may hold up standard output.
	err := errors.Join(file(c.CSV, render.CSV), file(c.HTML, render.HTML))
	if c.JSON {
		return errors.Join(err, outfile.UnlessUnread(r.WriteJSON(s.stdout)))
	}
	return errors.Join(err, outfile.UnlessUnread(render.Text(s.stdout, r)))
}

package cli

import (
	"encoding/json"
	"fmt"

	"github.com/malm-solver/malm/internal/app/modelfile"
	"github.com/malm-solver/malm/internal/input/options"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/output/render"
	"github.com/malm-solver/malm/internal/output/result"
	"github.com/malm-solver/malm/internal/solve"
)

type checkCmd struct {
	modelFlags
	Solve bool `help:"Solve the model too, and name the constraints that are redundant or at odds."`
	JSON  bool `help:"Print all the findings as one JSON object."`
	solverFlags
}

// Help is the text under the usage line of malm check --help.
func (*checkCmd) Help() string {
	return `Reports sizes, degrees of freedom, unused variables, badly scaled constraints and variables, and what cannot be evaluated at the start. A control model is checked as transcribed on one mesh, but its freedom is that of the continuous model.

The exit status is 0 whatever is found, and 2 for bad input. With --solve it is that of malm solve.

Examples:

	malm check plant.malm
	malm check plant.nl --solve --json`
}

// Run examines one model.
func (c *checkCmd) Run(s *session) error {
	j, spec, err := c.load(s)
	if err != nil {
		return err
	}
	settings := spec.Options.Settings
	report, err := solve.Check(j.Static, settings)
	if err != nil {
		return fmt.Errorf("%s: %w", spec.File, err)
	}
	found := checkFindings{Format: checkFormat, Report: report, Warnings: append([]string{}, j.Warnings...)}
	if f := j.Freedom; f != nil {
		found.Continuous, report.Size.Freedom = &continuousFreedom{f.Functions, f.Numbers}, f.Total()
	}
	if c.Solve {
		if found.Solve, err = checkSolution(s, j, settings); err != nil {
			return err
		}
	}
	if c.JSON {
		encoder := json.NewEncoder(s.stdout)
		encoder.SetIndent("", "  ")
		err = encoder.Encode(found)
	} else {
		err = found.document().Quoting(j.Quotes).WriteText(s.stdout)
	}
	if err != nil || !c.Solve {
		return err
	}
	return exitFor(found.Solve.status)
}

// load returns a job whose model is static: for a control model, its transcription.
func (c *checkCmd) load(s *session) (*modelfile.Job, modelfile.Spec, error) {
	o, err := c.options()
	if err != nil {
		return nil, modelfile.Spec{}, err
	}
	spec, err := c.spec(o)
	if err != nil {
		return nil, spec, err
	}
	s.prepareHeap(c.File)
	j, err := modelfile.Load(spec)
	if err != nil {
		return nil, spec, err
	}
	for _, note := range notes(j, &spec.Options, options.SolverCalls) {
		fmt.Fprintln(s.stderr, note)
	}
	j.Static, err = j.Model()
	return j, spec, err
}

// checkSolution solves a job and examines the point reached. Redundancy is sought only
// at a solution: rows at odds are dependent too, but far from redundant.
func checkSolution(s *session, j *modelfile.Job, settings nlp.Settings) (*solveFindings, error) {
	ctx, stop := interruptible()
	defer stop()
	progress := render.NewProgress(s.stderr)
	defer progress.Close()
	run := modelfile.Run{OnIteration: progress.Iteration}
	// The equations of a transcription are soft, so its own solve cannot give the verdict.
	var found *solveFindings
	if j.Control != nil {
		r, err := j.Solve(ctx, run)
		if err != nil {
			return nil, err
		}
		if found = newSolveFindings(r); !r.Status.OK() {
			return found, nil
		}
	}
	r, answer, err := j.SolveStatic(ctx, run)
	if err != nil {
		return nil, err
	}
	if found == nil {
		found = newSolveFindings(r)
		found.Global = answer.Global
	}
	if r.Status.OK() {
		if found.Active, err = solve.Redundant(ctx, j.Static, answer, settings); ctx.Err() != nil {
			found.status, found.Status = nlp.Interrupted, nlp.Interrupted.String()
			found.Message += "; the search for redundant constraints was interrupted"
		} else if err != nil {
			return nil, err
		}
	}
	return found, nil
}

func newSolveFindings(r *result.Result) *solveFindings {
	found := &solveFindings{Status: r.Status.String(), Message: r.Message, Conflicts: []checkConflict{}, status: r.Status}
	for _, c := range r.Conflicts {
		found.Conflicts = append(found.Conflicts, checkConflict{c.Name, c.Amount, c.Bound})
	}
	return found
}

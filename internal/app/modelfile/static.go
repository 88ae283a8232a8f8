package modelfile

import (
	"context"
	"errors"
	"slices"

	"github.com/malm-solver/malm/internal/method/classic"
	"github.com/malm-solver/malm/internal/model/ad"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/output/result"
	"github.com/malm-solver/malm/internal/solve"
	"github.com/malm-solver/malm/internal/solve/diagnose"
	"github.com/malm-solver/malm/internal/solve/kink"
	"github.com/malm-solver/malm/internal/solve/mpcc"
	"github.com/malm-solver/malm/internal/system/stopwatch"
)

var errForeignStart = errors.New("the result to start from has none of this model's variables")

// SolveStatic is Solve for a static model, and also returns what the method reported.
func (j *Job) SolveStatic(ctx context.Context, run Run) (*result.Result, *nlp.Solution, error) {
	rec, settings := j.begin(run)
	compiled, err := j.compile()
	if err != nil {
		return nil, nil, j.placed(err)
	}
	p := j.ownPart(&compiled.Problem)
	start, err := j.startingPoint(p, run)
	if err != nil {
		return nil, nil, j.placed(err)
	}
	solved, sol, err := j.runMethod(ctx, compiled, settings, compiled.ExtendPoint(start))
	if err != nil {
		return nil, nil, j.placed(err)
	}
	n, m := p.Size()
	conflicts := slices.DeleteFunc(diagnose.Conflicts(solved, sol, settings.Tol), func(c nlp.Conflict) bool { return !c.Bound && c.Index >= m })
	sol.X, sol.Z, sol.Lambda, sol.Rows = sol.X[:n], sol.Z[:n], sol.Lambda[:m], sol.Rows[:m]

	r := result.New(j.ownPart(solved), sol)
	r.Variables.Lower, r.Variables.Upper = p.Lower, p.Upper
	r.Message, r.Conflicts = solve.Message(sol), conflicts
	j.finish(r, rec)
	return r, sol, nil
}

func (j *Job) compile() (*ad.Compiled, error) {
	s := &j.spec.Options.Settings
	defer s.Timing.Since(stopwatch.Compiling, s.Timing.Now())
	// The rows that lifting adds are hard, which the quadratic penalty method refuses.
	lift := len(j.Static.Complements) == 0 && j.spec.Options.Method != classic.QPM
	compiled, err := ad.Compile(j.Static, ad.Options{Threads: s.Threads, NoHessian: s.LimitedMemory, Lift: lift})
	if err != nil {
		return nil, err
	}
	if j.NL != nil && s.Scaling == nlp.ScaleByUser {
		j.applyScaling(&compiled.Problem)
	}
	return compiled, nil
}

// ownPart returns the bounds and names of p without the auxiliary variables and rows
// that compiling may have added.
func (j *Job) ownPart(p *nlp.Problem) *nlp.Problem {
	n, m := len(j.Static.Lower), len(j.Static.Rows)
	return &nlp.Problem{
		Lower: p.Lower[:n], Upper: p.Upper[:n], RowLower: p.RowLower[:m], RowUpper: p.RowUpper[:m], Omega: p.Omega[:m],
		Maximize: p.Maximize, Names: j.Static.Names,
	}
}

func (j *Job) startingPoint(p *nlp.Problem, run Run) (nlp.Point, error) {
	start := nlp.Point{X: j.Static.Start}
	if run.Start != nil {
		var matched int
		if start, matched = run.Start.Start(p, start.X); matched == 0 {
			return start, errForeignStart
		}
	} else if j.NL != nil {
		start.Lambda, start.Z = j.startingMultipliers()
	}
	if run.Guess != nil {
		start = nlp.Point{X: slices.Clone(start.X)}
		run.Guess(start.X, p.Lower, p.Upper)
	}
	return start, nil
}

// runMethod solves c. It also returns the problem that the solution is one of, which
// complementarity makes narrower than c.
func (j *Job) runMethod(ctx context.Context, c *ad.Compiled, s nlp.Settings, start nlp.Point) (*nlp.Problem, *nlp.Solution, error) {
	p, method := &c.Problem, j.spec.Options.Method
	if len(j.Static.Complements) > 0 {
		answer, err := mpcc.Solve(ctx, j.Static, p, method, s, start)
		if err != nil {
			return nil, nil, err
		}
		return answer.Problem, answer.Solution, nil
	}
	solver, err := kink.New(j.Static, c, method, s)
	if err != nil {
		return nil, nil, err
	}
	sol, err := solver.Solve(ctx, start)
	return p, sol, err
}

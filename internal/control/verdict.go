package control

import (
	"fmt"
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/nlp"
)

// solution describes a stage as a solution of pl, without a verdict.
func (ef *effort) solution(pl *problem.Plan, s *stage) *Solution {
	sc := ef.settings.scheme(s.trajectory.Plan)
	t := s.trajectory
	t.Costates = s.duals.Costates(t, sc, s.after)
	sol := &Solution{
		Cost: s.Cost, Penalty: s.Penalty, CostError: s.costError(), Iterations: ef.iterations, History: ef.history,
		Statics: slices.Clone(t.Statics), Mesh: slices.Clone(t.Times), MeshErrors: s.MeshErrors, Trajectory: t,
		last: s, scheme: sc,
	}
	sol.Residual = norm(s.PathExcess)
	for k, r := range pl.Points {
		sol.Points = append(sol.Points, PointRow{r.Name, s.PointValues[k], r.Lower, r.Upper, r.Omega, s.duals.Rows[k]})
		if excess := nlp.Excess(s.PointValues[k], r.Lower, r.Upper); r.Omega > 0 {
			sol.Residual = math.Hypot(sol.Residual, excess)
		} else {
			sol.Violation = math.Hypot(sol.Violation, excess)
		}
	}
	return sol
}

// conclude returns the solution at which a sequence ended. On a fixed mesh, the accuracy
// counts only if it was demanded.
func (sq *sequence) conclude(s *stage, end ending, demanded bool) *Solution {
	sol := sq.solution(s.trajectory.Plan, s)
	if end == accurate && demanded && !sq.meetsAccuracy(s) && !sq.isSingle() {
		end = inaccurate
	}
	figures := fmt.Sprintf("cost %.10g", sol.Cost)
	if !math.IsNaN(sol.CostError) {
		figures += fmt.Sprintf(" with an estimated error of %.1e", sol.CostError)
	}
	figures += fmt.Sprintf(", residual %.2g, on %s of degree %d", sol.Residual, count(s.trajectory.Elements(), "element"), sq.Degree)
	steps := count(sq.iterations, "iteration")
	switch end {
	case accurate, goOn:
		sol.Status, sol.Message = nlp.Solved, fmt.Sprintf("solved in %s: %s", steps, figures)
		if sq.isSingle() && s.status == nlp.Acceptable {
			sol.Status, sol.Message = s.status, fmt.Sprintf("solved to the acceptable tolerance only, in %s: %s", steps, figures)
		}
	case inaccurate, stalled:
		sol.Status = nlp.Limit
		sol.Message = fmt.Sprintf("the accuracy %g was not reached in %s: %s; the relative residual is %.2g%s",
			sq.settings.Accuracy, steps, figures, s.Residual, sq.where(s))
	case exhausted:
		limit := "iteration"
		if sq.outOfTime() {
			limit = "time"
		}
		sol.Status, sol.Message = nlp.Limit, fmt.Sprintf("reached the %s limit after %s: %s", limit, steps, figures)
	case interrupted:
		sol.Status, sol.Message = nlp.Interrupted, fmt.Sprintf("interrupted after %s: %s", steps, figures)
	case unbounded:
		sol.Status, sol.Message = nlp.Unbounded, fmt.Sprintf("the cost improves without bound; stopped after %s: %s", steps, figures)
	case broken:
		sol.Status, sol.Message = nlp.Failed, fmt.Sprintf("failed after %s: %s (%s)", steps, sq.whyBroken(s), figures)
	}
	return sol
}

// where says at which time the error is greatest.
func (sq *sequence) where(s *stage) string {
	worst, demands := 0, sq.demands(s)
	for e, d := range demands {
		if d.Total() > demands[worst].Total() {
			worst = e
		}
	}
	t := s.trajectory
	return fmt.Sprintf(", and the error is greatest near %s = %.4g", t.Plan.TimeName, t.Times[worst]+t.Length(worst)/2)
}

func (sq *sequence) whyBroken(s *stage) string {
	switch {
	case s.status == nlp.Inconsistent && sq.Collocated:
		return "the collocation equations contradict each other, though the problem's do not; use the penalty transcription"
	case s.reason != "":
		return s.reason
	}
	return "the transcription could not be solved on any of the last meshes"
}

// inconsistent returns the solution whose trajectory is the closest, that of s.
func (ef *effort) inconsistent(pl *problem.Plan, s *stage) *Solution {
	sol := ef.solution(pl, s)
	sol.Status, sol.CostError = nlp.Inconsistent, math.NaN()
	sol.Cost = pl.Cost.Eval(s.trajectory.StaticSymbols(sol.scheme), pl.Params)
	sol.Penalty = 0 // that of s is mostly of the constraints conceded
	sol.Conflicts = ef.conflicts(pl, s)
	sol.Violation = norm(conflictAmounts(sol.Conflicts))
	for k := range sol.Points {
		sol.Points[k].Multiplier = 0
	}
	for _, c := range sol.Costates {
		clear(c.Coefs)
	}
	sol.Message = fmt.Sprintf("the constraints cannot be met: the closest trajectory found in %s violates them by %.7g, most of all %s, with cost %.10g; "+
		"unless the problem is linear, another guess may do better",
		count(ef.iterations, "iteration"), sol.Violation, sol.Conflicts[0].Name, sol.Cost)
	return sol
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

package control

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
)

// solution describes a stage as a solution of pl, without a verdict.
func (ef *effort) solution(pl *problem.Plan, s *stage) *Solution {
	t, pass := s.trajectory, ef.passOf(s)
	sol := &Solution{
		Cost: s.Cost, Penalty: s.Penalty, CostError: pass.CostError, StateError: pass.StateError, Residual: pass.Residual,
		Iterations: ef.iterations, Pass: pass, History: ef.history, Warnings: ef.warnings,
		Statics: slices.Clone(t.Statics[:len(pl.Statics)]), Mesh: slices.Clone(t.Times), MeshErrors: s.MeshErrors, Trajectory: t, last: s,
	}
	for k, r := range pl.Points {
		sol.Points = append(sol.Points, PointRow{r.Name, s.PointValues[k], r.Lower, r.Upper, r.Omega, 0})
		if excess := nlp.Excess(s.PointValues[k], r.Lower, r.Upper); r.Omega > 0 {
			sol.Residual = math.Hypot(sol.Residual, excess)
		} else {
			sol.Violation = math.Hypot(sol.Violation, excess)
		}
	}
	switch {
	case s.duals != nil:
		t.Costates = s.duals.Costates(t, s.scheme, s.after)
		for k := range sol.Points {
			sol.Points[k].Multiplier = s.duals.Rows[k]
		}
	case pl.IsFlat():
		sol.fillMultipliers(0)
	default:
		sol.fillMultipliers(math.NaN())
	}
	return sol
}

// fillMultipliers gives all multipliers and costates one value.
func (s *Solution) fillMultipliers(value float64) {
	for k := range s.Points {
		s.Points[k].Multiplier = value
	}
	constant := trajectory.NewCurve(0, s.Elements())
	vec.Fill(constant.Coefs, value)
	s.Costates = slices.Repeat([]trajectory.Curve{constant}, len(s.Curves))
}

// conclude returns the solution of a solve that ended at s, or if it gave up, at the best stage
// that it saw. On a fixed mesh, the accuracy counts only if it was demanded.
func (ef *effort) conclude(s *stage, end ending) *Solution {
	last := s
	if end != accurate && end != unbounded && end != impulsive && ef.best != nil {
		s = ef.best
	}
	if end == accurate && ef.settings.demanded && !ef.meetsAccuracy(s) && !ef.settings.isSingle() {
		end = inaccurate
	}
	if end == broken && s.converged() {
		end = inaccurate
	}
	sol := ef.solution(s.trajectory.Plan, s)
	steps, figures := count(ef.iterations, "iteration"), sol.figures()
	switch end {
	case accurate, goOn:
		sol.Status, sol.Message = nlp.Solved, fmt.Sprintf("solved in %s: %s", steps, figures)
		if s.marched {
			sol.Message = "solved by simulation: " + figures
		} else if ef.settings.isSingle() && s.status == nlp.Acceptable || s.held && s.costError() > ef.tolerance(s) {
			sol.Status, sol.Message = nlp.Acceptable, fmt.Sprintf("solved to the acceptable tolerance only, in %s: %s", steps, figures)
		}
	case inaccurate, stalled, impulsive:
		sol.Status = nlp.Limit
		sol.Message = fmt.Sprintf("the accuracy %g was not reached in %s: %s; the relative residual is %.2g%s; %s",
			ef.settings.Accuracy, steps, figures, s.Residual, ef.where(s), ef.advice(s))
	case exhausted:
		limit, remark := "iteration", ef.advice(s)
		if ef.outOfTime() {
			limit = "time"
		} else if ef.shortage != nil && ef.iterationsLeft() > 0 {
			limit, remark = "memory", ef.shortage.Error()
		}
		sol.Status, sol.Message = nlp.Limit, fmt.Sprintf("reached the %s limit after %s: %s; %s", limit, steps, figures, remark)
	case interrupted:
		sol.Status, sol.Message = nlp.Interrupted, fmt.Sprintf("interrupted after %s: %s", steps, figures)
	case unbounded:
		sol.Status = nlp.Unbounded
		sol.Message = fmt.Sprintf("the cost improves without bound; stopped after %s: %s; %s", steps, figures, ef.advice(s))
	case diverged:
		sol.Status, sol.Message = nlp.Failed, "failed: "+ef.advice(s)
	case broken:
		sol.Status, sol.Message = nlp.Failed, fmt.Sprintf("failed after %s: %s (%s); %s", steps, whyBroken(last), figures, ef.advice(s))
	}
	return sol
}

// figures sums up a solution, and says what made it if that was not the penalty.
func (s *Solution) figures() string {
	var parts []string
	if !math.IsNaN(s.CostError) {
		parts = append(parts, fmt.Sprintf("cost %.10g with an estimated error of %.1e", s.Cost, s.CostError))
	} else if !s.Plan.IsFlat() {
		parts = append(parts, fmt.Sprintf("cost %.10g", s.Cost))
	}
	if !math.IsNaN(s.StateError) {
		parts = append(parts, fmt.Sprintf("an estimated relative error of %.1e in the states", s.StateError))
	}
	text := strings.Join(append(parts, fmt.Sprintf("residual %.2g, on %s of degree %d", s.Residual, count(s.Elements(), "element"), s.Pass.Degree)), ", ")
	if n := s.Pass.Switches; n == 1 {
		text += " with a node on 1 switch"
	} else if n > 1 {
		text += fmt.Sprintf(" with nodes on %d switches", n)
	}
	if s.Pass.Transcription == Radau {
		text += " by Radau collocation"
	}
	return text
}

// where says at which time the error is greatest.
func (ef *effort) where(s *stage) string {
	worst, demands := 0, (&sequence{effort: ef, strictness: 1}).demands(s)
	for e, d := range demands {
		if d.Total() > demands[worst].Total() {
			worst = e
		}
	}
	t := s.trajectory
	return fmt.Sprintf(", and the error is greatest near %s = %.4g", t.Plan.TimeName, t.Times[worst]+t.Length(worst)/2)
}

func whyBroken(s *stage) string {
	switch {
	case s.status == nlp.Inconsistent && s.scheme.Collocated:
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
	sol.Cost = pl.Cost.Eval(s.trajectory.StaticSymbols(s.scheme), pl.Params)
	sol.Penalty = 0 // that of s is mostly of the constraints conceded
	sol.Conflicts = ef.conflicts(pl, s)
	sol.Violation = norm(conflictAmounts(sol.Conflicts))
	sol.fillMultipliers(0)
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

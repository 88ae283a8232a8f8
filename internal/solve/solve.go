// Package solve is the one door to all methods. It checks what they take for granted,
// and speaks of the objective as the user wrote it: a multiplier is the derivative of
// the optimal objective with respect to its bound, when minimising or maximising.
package solve

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/method/barrier"
	"github.com/malm-solver/malm/internal/method/classic"
	"github.com/malm-solver/malm/internal/nlp"
)

// Default is the name of the default method.
const Default = "auto"

// Methods returns the names of all methods.
func Methods() []string {
	return []string{Default, classic.MALM, classic.ALM, classic.QPM, classic.HALeqO, classic.NCL}
}

type method interface {
	Solve(ctx context.Context, start nlp.Point) (*nlp.Solution, error)
}

// Solver solves one problem, again and again if its numbers change. It serves one
// goroutine at a time.
type Solver struct {
	problem *nlp.Problem
	name    string
	method  method
	negated nlp.Point // the start's multipliers, when maximising
}

// New prepares the named method, or the default one for "".
func New(p *nlp.Problem, name string, settings nlp.Settings) (*Solver, error) {
	if name != "" && !slices.Contains(Methods(), name) {
		return nil, fmt.Errorf("unknown method %q; choose one of %s", name, strings.Join(Methods(), ", "))
	}
	if err := checkProblem(p); err != nil {
		return nil, err
	}
	s := &Solver{problem: p, name: cmp.Or(name, Default)}
	if err := s.Configure(settings); err != nil {
		return nil, err
	}
	return s, nil
}

// Configure replaces the settings for later solves. The default method keeps its
// analysis, and with it Threads, LimitedMemory, History and Timing.
func (s *Solver) Configure(settings nlp.Settings) error {
	if observe := settings.OnIteration; observe != nil && s.problem.Maximize {
		settings.OnIteration = func(it nlp.Iteration) bool {
			it.Objective = -it.Objective
			return observe(it)
		}
	}
	if analysed, ok := s.method.(*barrier.Solver); ok {
		analysed.Configure(settings)
		return nil
	}
	var next method
	var err error
	if s.name == Default {
		next, err = barrier.New(s.problem, settings)
	} else {
		next, err = classic.New(s.problem, s.name, settings)
	}
	if err == nil {
		s.method = next
	}
	return err
}

// Solve solves the problem with its present bounds and parameters. The next call
// overwrites the Solution, whose Point may serve as that call's start. With the default
// method, a solve that follows another allocates nothing.
func (s *Solver) Solve(ctx context.Context, start nlp.Point) (*nlp.Solution, error) {
	if err := checkProblem(s.problem); err != nil {
		return nil, err
	}
	if err := checkStart(s.problem, start); err != nil {
		return nil, err
	}
	if !s.problem.Maximize {
		return s.method.Solve(ctx, start)
	}
	start.Lambda, start.Z = negated(&s.negated.Lambda, start.Lambda), negated(&s.negated.Z, start.Z)
	solution, err := s.method.Solve(ctx, start)
	if err != nil {
		return nil, err
	}
	solution.Objective = 0 - solution.Objective // not −0
	for _, multipliers := range [...][]float64{solution.Lambda, solution.Z} {
		for i, v := range multipliers {
			multipliers[i] = 0 - v
		}
	}
	return solution, nil
}

// negated returns −v, stored in *room. Nil stays nil.
func negated(room *[]float64, v []float64) []float64 {
	if v == nil {
		return nil
	}
	if *room == nil {
		*room = make([]float64, len(v))
	}
	return floats.ScaleTo(*room, -1, v)
}

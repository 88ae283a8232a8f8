package clib

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/malm-solver/malm/internal/app/solvelog"
	"github.com/malm-solver/malm/internal/input/options"
	"github.com/malm-solver/malm/internal/model/callback"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
	"github.com/malm-solver/malm/internal/solve/blackbox"
	"github.com/malm-solver/malm/internal/system/stopwatch"
)

// Arrays are those of IpoptSolve: the start on the way in, and the answer on the way out.
// All but X may be nil. The multipliers have Ipopt's signs: ∇f + Jᵀλ − zL + zU = 0.
type Arrays struct {
	X, Rows, Objective     []float64
	Lambda, ZLower, ZUpper []float64
}

// Solve solves the problem. An error says what the program has done wrong.
func (p *Problem) Solve(host Host, arrays Arrays) (Code, error) {
	if !p.solving.TryLock() {
		return invalidProblem, errors.New("this problem is being solved already; create one for each thread")
	}
	defer p.solving.Unlock()
	if arrays.X == nil {
		return invalidProblem, errors.New("x is NULL; it must hold the start")
	}
	r := &run{Problem: p, host: &caller{Host: host}, options: p.options, began: time.Now()}
	if err := r.options.ReadFile(options.AsIpopt); err != nil {
		return invalidOption, err
	}
	var err error
	if r.log, err = solvelog.Open(p.console, &r.options, solvelog.IpoptTable()); err != nil {
		return invalidOption, err
	}
	defer r.log.Close()
	if err = r.prepare(arrays.X); err != nil {
		return refusalCode(err, invalidProblem), err
	}
	return r.solve(arrays)
}

// run is one solve.
type run struct {
	*Problem
	host            *caller
	options         options.Options // with those of the option file
	log             *solvelog.Log
	instance        *callback.Instance
	began, deadline time.Time
}

// prepare asks the host for its patterns, and begins the log.
func (r *run) prepare(start []float64) error {
	o := &r.options
	if err := r.checkMemory(o); err != nil {
		return err
	}
	functions, err := r.functions(r.host, o, start)
	if err != nil {
		return err
	}
	if r.instance, err = callback.Compile(functions); err != nil {
		return err
	}
	if p := r.instance.Problem; o.Settings.Scaling == nlp.ScaleByUser {
		p.VarScale, p.RowScale, p.ObjectiveScale = r.varScale, r.rowScale, math.Abs(r.senseAndScale(o))
	}
	if r.instance.Estimates() {
		o.Settings.Tol = cmp.Or(o.Settings.Tol, callback.DifferenceTol)
	}
	r.log.Begin(append(solvelog.Notes(o.Ignored(options.ControlModels, options.SolverCalls), o.Warnings()), solvelog.Sizes(r.Size()))...)
	if o.TestDerivatives {
		verdict := "No errors detected by derivative checker." // the words that users know from Ipopt
		if err := callback.Check(functions, nil); err != nil {
			verdict = "derivative_test: " + err.Error()
		}
		r.log.Say("%s", verdict)
	}
	return nil
}

// senseAndScale returns the user's factor for the objective. A negative one maximises.
func (p *Problem) senseAndScale(o *options.Options) float64 {
	factor := cmp.Or(o.ObjectiveScale, 1)
	if o.Settings.Scaling == nlp.ScaleByUser {
		factor *= p.objectiveScale
	}
	return factor
}

func (r *run) solve(arrays Arrays) (Code, error) {
	o := &r.options
	settings := o.Settings
	r.deadline = settings.Deadline()
	settings.OnIteration, settings.Timing = r.observe, new(stopwatch.Timing)
	solver, err := blackbox.New(r.instance, solve.Options{Method: o.Method, Omega: o.Omega, Settings: settings}, o.MaxCalls)
	if err != nil {
		return refusalCode(err, invalidOption), err
	}
	answer, err := solver.Solve(context.Background(), r.start(arrays))
	if err = cmp.Or(r.instance.Guard().Take(), err); err != nil {
		return refusalCode(err, invalidProblem), err
	}
	answer = r.polish(answer, solve.Options{Method: o.Method, Settings: settings})
	r.store(arrays, &answer.Solution)
	r.log.End(answer, time.Since(r.began), settings.Timing)
	if o.Timing {
		r.log.Say("\n%s", solvelog.TimingTable(settings.Timing, time.Since(r.began)))
	}
	if !answer.Status.OK() && r.host.hessianFailed && !r.host.hessianWorked {
		return invalidNumber, errors.New("eval_h returned false at every point; " + withoutHessian)
	}
	return codeOf(&answer.Solution, o), nil
}

func (r *run) observe(it nlp.Iteration) bool {
	r.log.Iteration(it)
	r.current.Store(&Iterate{problem: r.instance.Problem, iteration: it})
	defer r.current.Store(nil)
	return r.host.Intermediate(it) && !r.instance.Guard().Failed()
}

// start reads the multipliers only if asked to: otherwise they may never have been assigned.
func (r *run) start(a Arrays) nlp.Point {
	start := nlp.Point{X: r.instance.Start}
	if r.options.WarmStart != "yes" || a.Lambda == nil && a.ZLower == nil && a.ZUpper == nil {
		return start
	}
	n, m := r.Size()
	start.Lambda, start.Z = make([]float64, m), make([]float64, n)
	for i, v := range a.Lambda {
		start.Lambda[i] = -v
	}
	copy(start.Z, a.ZLower)
	for j, v := range a.ZUpper {
		start.Z[j] -= v
	}
	return start
}

func (r *run) store(a Arrays, sol *nlp.Solution) {
	copy(a.X, sol.X)
	copy(a.Rows, sol.Rows)
	copy(a.Objective, []float64{sol.Objective})
	storeMultipliers(a, r.instance.Problem.Maximize, sol.Lambda, sol.Z)
}

// storeMultipliers stores, with Ipopt's signs, multipliers that are derivatives of the optimum.
// In Ipopt those of the bounds are 0 or more when minimising, and 0 or less when maximising.
func storeMultipliers(a Arrays, maximize bool, lambda, z []float64) {
	for i := range a.Lambda {
		a.Lambda[i] = 0 - lambda[i] // not −0
	}
	lower, upper := slices.Clone(z), make([]float64, len(z))
	for j, v := range z {
		if (v < 0) != maximize {
			lower[j], upper[j] = 0, 0-v
		}
	}
	copy(a.ZLower, lower)
	copy(a.ZUpper, upper)
}

package sweep

import (
	"context"
	"fmt"
	"math"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/malm-solver/malm/internal/app/modelfile"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/output/render"
	"github.com/malm-solver/malm/internal/output/result"
	"github.com/malm-solver/malm/internal/system/version"
)

// Run solves the unfinished and the provisional cases on this machine's cores. If ctx ends,
// the cases under way keep their best point, as interrupted. An error means that a result
// could not be stored, or that an input changed.
func (s *Sweep) Run(ctx context.Context, bar *render.Bar) error {
	defer bar.Close()
	if s.folder == nil {
		return s.runCases(ctx, s.unfinished(), s.cores(), bar, s.runCase)
	}
	if err := s.reopen(); err != nil {
		return err
	}
	_ = os.Mkdir(s.folder.claimsDir(), 0o777) // without it, sweeps only repeat each other's work
	for _, run := range []runner{s.runUnclaimed, s.runMissing} {
		if err := s.runCases(ctx, s.unfinished(), s.cores(), bar, run); err != nil {
			return err
		}
	}
	s.tidy()
	return nil
}

// reopen makes the provisional cases unfinished.
func (s *Sweep) reopen() error {
	for c, r := range s.rows {
		if r.provisional() {
			if err := s.folder.setAside(c); err != nil {
				return fmt.Errorf("cannot try case %d again: %w", c+1, err)
			}
			s.rows[c] = nil
		}
	}
	return nil
}

// tidy clears away what killed runs left, once nothing that is still being written is needed.
func (s *Sweep) tidy() {
	if s.Done() == s.Cases() {
		s.folder.removeLeftovers()
	}
}

// runner is one of the ways to run a case.
type runner func(ctx context.Context, c, threads int) error

// runUnclaimed is runMissing, unless another sweep may be at work on the case.
func (s *Sweep) runUnclaimed(ctx context.Context, c, threads int) error {
	if !s.folder.claim(c) {
		return nil
	}
	defer s.folder.release(c)
	return s.runMissing(ctx, c, threads)
}

// runMissing is runCase, unless another process has stored the case.
func (s *Sweep) runMissing(ctx context.Context, c, threads int) error {
	if _, err := os.Stat(s.folder.casePath(c)); err == nil { // to load what is not there would list the folder for a hint
		s.takeIn(c)
	}
	if s.rows[c].finished() {
		return nil
	}
	return s.runCase(ctx, c, threads)
}

func (s *Sweep) runCases(ctx context.Context, cases []int, cores int, bar *render.Bar, run runner) error {
	var next, done atomic.Int64
	done.Store(int64(s.Done()))
	workers := min(cores, len(cases))
	group, ctx := errgroup.WithContext(ctx)
	for range workers {
		group.Go(func() error {
			for i := next.Add(1); i <= int64(len(cases)) && ctx.Err() == nil; i = next.Add(1) {
				c := cases[i-1]
				if err := run(ctx, c, cores/workers); err != nil {
					return err
				}
				if s.rows[c].finished() {
					done.Add(1)
				}
			}
			return nil
		})
	}

	ended := make(chan error)
	go func() { ended <- group.Wait() }()
	redraw := time.NewTicker(render.RedrawEvery)
	defer redraw.Stop()
	for {
		select {
		case <-redraw.C:
			bar.Show(int(done.Load()), "")
		case err := <-ended:
			return err
		}
	}
}

func (s *Sweep) runCase(ctx context.Context, c, threads int) error {
	r := s.outcome(ctx, c, threads)
	if err := checkUnchanged(s.inputs); err != nil {
		return err
	}
	if ctx.Err() != nil && r.Status == nlp.Failed {
		return nil // perhaps only because it was stopped; it is left to run again
	}
	if s.rows[c] = s.newRow(r); s.folder == nil || !s.rows[c].finished() {
		return nil
	}
	return s.folder.store(c, r.WriteJSON)
}

// outcome solves a case. Whatever goes wrong in that, a panic included, is its result.
func (s *Sweep) outcome(ctx context.Context, c, threads int) (r *result.Result) {
	defer func() {
		if cause := recover(); cause != nil {
			r = failure(fmt.Errorf("internal error: %v", cause))
		}
	}()
	spec, err := s.spec(s.base, c/s.Starts)
	if err == nil {
		spec.Options.Settings.Threads = threads
		r, err = s.solve(ctx, spec, modelfile.Run{Guess: scatter(c % s.Starts)})
	}
	if err != nil {
		return failure(err)
	}
	return r
}

func failure(err error) *result.Result {
	cause, _, _ := strings.Cut(err.Error(), "\n")
	unknown := math.NaN()
	return &result.Result{
		Status: nlp.Failed, Message: cause, Objective: unknown, Violation: unknown, Residual: unknown,
		Run: result.Run{Version: version.String()},
	}
}

// Package sweep solves a model over a grid of parameters, options and starting points,
// on local cores or under Slurm. A case depends on nothing but its number, so however
// and in whatever order the cases are run, the results are the same.
package sweep

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"sync/atomic"

	"github.com/malm-solver/malm/internal/app/modelfile"
	"github.com/malm-solver/malm/internal/output/result"
)

// Sweep is a grid of cases, and the outcomes that are known so far.
type Sweep struct {
	Grid
	Warnings []string // about the model

	base    modelfile.Spec
	control bool
	inputs  []input
	folder  *folder                  // nil if cases are not stored
	rows    []*row                   // by case; nil for one that has not run
	names   atomic.Pointer[[]string] // those of the latest row

	// solve solves one case. Tests replace it.
	solve func(ctx context.Context, spec modelfile.Spec, run modelfile.Run) (*result.Result, error)
}

// New plans a sweep. It refuses a model that cannot be loaded at any point that it
// tries, for then the fault is in the model or the command, and not in a case.
func New(base modelfile.Spec, grid Grid) (*Sweep, error) {
	if err := grid.check(); err != nil {
		return nil, err
	}
	s := &Sweep{Grid: grid, base: base, rows: make([]*row, grid.points()*grid.Starts), solve: loadAndSolve}
	sample, err := s.loadSample()
	if err != nil {
		return nil, err
	}
	s.control, s.Warnings = sample.Control != nil, sample.Warnings
	s.inputs, err = readInputs(append(sample.Inputs, s.filesOnAxes()...))
	return s, err
}

// loadSample loads the first point that can be loaded, out of a few spread over the grid.
func (s *Sweep) loadSample() (*modelfile.Job, error) {
	const mostTries = 20
	var first error
	tries := min(s.points(), mostTries)
	for k := range tries {
		spec, err := s.spec(s.base, k*(s.points()-1)/max(1, tries-1))
		if err != nil {
			return nil, err
		}
		j, err := modelfile.Load(spec)
		if err == nil {
			return j, nil
		}
		first = cmp.Or(first, err)
	}
	return nil, first
}

func loadAndSolve(ctx context.Context, spec modelfile.Spec, run modelfile.Run) (*result.Result, error) {
	j, err := modelfile.LoadContext(ctx, spec)
	if err != nil {
		return nil, err
	}
	return j.Solve(ctx, run)
}

// Inputs returns the files that no output may replace.
func (s *Sweep) Inputs() (paths []string) {
	for _, in := range s.inputs {
		paths = append(paths, in.Path)
	}
	if s.folder != nil {
		paths = append(paths, s.folder.manifestPath())
	}
	return paths
}

// Cases returns the number of cases.
func (s *Sweep) Cases() int { return len(s.rows) }

// Done returns the number of cases that have run to their end, whatever their verdict.
func (s *Sweep) Done() int { return len(s.rows) - len(s.unfinished()) }

// Provisional returns how many of those lacked time, memory or a file, and so are tried again
// by the next run on their folder.
func (s *Sweep) Provisional() (n int) {
	for _, r := range s.rows {
		if r.provisional() {
			n++
		}
	}
	return n
}

func (s *Sweep) unfinished() (cases []int) {
	for c, r := range s.rows {
		if !r.finished() {
			cases = append(cases, c)
		}
	}
	return cases
}

// Store keeps each finished case in the folder dir from now on, and takes in those that
// are there already. It refuses the folder of another sweep.
func (s *Sweep) Store(dir string) (err error) {
	if s.folder, err = openFolder(dir, s.manifest()); err != nil {
		return err
	}
	return s.gather()
}

// gather takes in the stored cases that are new.
func (s *Sweep) gather() error {
	stored, err := s.folder.storedCases()
	if err != nil {
		return fmt.Errorf("cannot read the sweep's folder: %w", err)
	}
	for _, c := range stored {
		if c < len(s.rows) && s.rows[c] == nil {
			s.takeIn(c)
		}
	}
	return nil
}

// takeIn reads a case from the folder. A damaged one counts as not run.
func (s *Sweep) takeIn(c int) {
	if r, err := s.folder.load(c); err == nil {
		s.rows[c] = s.newRow(r)
	}
}

// cores returns how many cores the user allows.
func (s *Sweep) cores() int { return cmp.Or(s.base.Options.Settings.Threads, runtime.GOMAXPROCS(0)) }

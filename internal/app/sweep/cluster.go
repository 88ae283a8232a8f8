package sweep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/malm-solver/malm/internal/app/slurm"
	"github.com/malm-solver/malm/internal/output/render"
	"github.com/malm-solver/malm/internal/system/source"
)

const (
	// defaultTasks keeps an array under the number of jobs that most sites let one user queue.
	defaultTasks = 100
	// Polls start often, for short sweeps, and slow down to spare the controller.
	firstPoll, slowestPoll = 250 * time.Millisecond, 15 * time.Second
	// patience is how long squeue may keep failing, and how long a shared file system
	// may take to show a file that another node wrote.
	patience = 90 * time.Second
	// mostLostNamed bounds the lines about lost tasks.
	mostLostNamed = 20
)

// Cluster says how to run a sweep under Slurm.
type Cluster struct {
	// Command returns the command that calls RunTask with a submission's number.
	Command func(submission int) []string
	Options []string // for sbatch
	Tasks   int      // the most that an array may have; 0 means the default
	Bar     *render.Bar
	Say     func(format string, args ...any) // tells the user a line
}

// RunOnSlurm solves the unfinished and the provisional cases of a stored sweep as a job array,
// and waits for it. If the folder's last array is still queued or running, it waits for that
// first. If ctx ends, the array goes on without us.
func (s *Sweep) RunOnSlurm(ctx context.Context, c Cluster) error {
	last := s.folder.submissions()
	err := s.pickUp(ctx, c, last)
	if err == nil && ctx.Err() == nil {
		err = s.reopen()
	}
	if err == nil && ctx.Err() == nil && s.Done() < s.Cases() {
		var sub submission
		if sub, err = s.submit(ctx, c, last+1); err == nil {
			err = s.follow(ctx, c, last+1, sub, true)
		} else if errors.Is(err, errOvertaken) {
			err = s.pickUp(ctx, c, last+1)
		}
	}
	s.tidy()
	return err
}

// pickUp follows submission n, which another run has made, if it has a job that may still bring cases.
func (s *Sweep) pickUp(ctx context.Context, c Cluster, n int) error {
	if s.Done() == s.Cases() {
		return nil
	}
	sub, err := s.recall(ctx, c, n)
	if err != nil || sub.Job.ID == "" || sub.Ended {
		return cmp.Or(err, s.gather())
	}
	c.Say("checking on job %s, which was submitted earlier", sub.Job.ID)
	return s.follow(ctx, c, n, sub, false)
}

// pause returns how long to wait after so many polls.
func pause(polls int) time.Duration {
	const growth = 1.125
	return time.Duration(min(float64(firstPoll)*math.Pow(growth, float64(polls)), float64(slowestPoll)))
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}

// follow gathers the cases of an array until it has ended, and names the tasks that were lost.
// An array that is not fresh may have ended long ago.
func (s *Sweep) follow(ctx context.Context, c Cluster, n int, sub submission, fresh bool) error {
	states := map[int]slurm.State{} // the last that each task was seen in
	began, lastActive := time.Now(), time.Time{}
	for polls := 0; ; polls++ {
		now, queueErr := sub.Job.States(ctx)
		if err := s.gather(); err != nil {
			return err
		}
		running, waiting := tally(now, states)
		if running+waiting > 0 || polls == 0 && (fresh || len(now) > 0) {
			lastActive = time.Now()
		}
		settled := time.Since(lastActive) > patience || !s.awaitsFiles(sub, states)
		overdue := min(time.Since(began), time.Since(lastActive)) > patience || errors.Is(queueErr, slurm.ErrMissing)
		switch {
		case s.Done() == s.Cases():
			c.Bar.Close()
			return nil
		case ctx.Err() != nil:
			c.Say("job %s goes on: the same command picks it up again, and scancel %[1]s stops it", sub.Job.ID)
			return nil //nolint:nilerr // to be stopped is no error; the caller sees which cases are missing
		case queueErr != nil && overdue:
			return fmt.Errorf("lost sight of job %s; the same command picks it up again: %w", sub.Job.ID, queueErr)
		case queueErr == nil && running+waiting == 0 && settled:
			s.nameLost(c, n, sub, states)
			sub.Ended = true
			return s.folder.writeSubmission(n, sub)
		}
		note := fmt.Sprintf("job %s: %d running, %d waiting", sub.Job.ID, running, waiting)
		if queueErr == nil && running+waiting == 0 {
			note = fmt.Sprintf("job %s has ended; waiting for its files", sub.Job.ID)
		}
		c.Bar.Show(s.Done(), note)
		sleep(ctx, pause(polls))
	}
}

// tally counts the tasks that have not ended, and notes the states of those that have.
func tally(now, ended map[int]slurm.State) (running, waiting int) {
	for task, state := range now {
		switch {
		case state.Ended():
			ended[task] = state
		case state == slurm.Running:
			running++
		default:
			waiting++
		}
	}
	return running, waiting
}

// missing returns the cases of a task that have no result, counted from 1.
func (s *Sweep) missing(task []int) []int {
	return slices.DeleteFunc(slices.Clone(task), func(n int) bool { return n < 1 || n > len(s.rows) || s.rows[n-1].finished() })
}

// awaitsFiles reports whether files do not show here yet of a task that has succeeded, or that
// may have: Slurm can forget a task between two polls.
func (s *Sweep) awaitsFiles(sub submission, states map[int]slurm.State) bool {
	for task, cases := range sub.Tasks {
		if (states[task] == slurm.Completed || states[task] == "") && len(s.missing(cases)) > 0 {
			return true
		}
	}
	return false
}

func (s *Sweep) nameLost(c Cluster, n int, sub submission, states map[int]slurm.State) {
	lost := 0
	for task, cases := range sub.Tasks {
		missing := s.missing(cases)
		if len(missing) == 0 {
			continue
		}
		if lost++; lost <= mostLostNamed {
			why := strings.ToLower(string(cmp.Or(states[task], "no longer in the queue")))
			c.Say("task %s_%d was lost (%s), and with it %s: %s", sub.Job.ID, task, why,
				render.Count(len(missing), "case"), source.Abridge(strings.Trim(fmt.Sprint(missing), "[]")))
		}
	}
	if lost > 0 {
		c.Say("%s lost in all; the logs are in %s", render.Count(lost, "task"), s.folder.submissionDir(n))
	}
}

// RunTask solves the cases that submission n in the folder dir gives to this process,
// and reports whether it finished them.
func (s *Sweep) RunTask(ctx context.Context, dir string, n int) (finished bool, err error) {
	task, cores, err := slurm.Task()
	if err != nil {
		return false, err
	}
	sub, err := (&folder{dir}).readSubmission(n)
	if err != nil || task < 0 || task >= len(sub.Tasks) {
		return false, errors.Join(fmt.Errorf("%s has no record of task %d; the folder must be shared by all nodes", dir, task), err)
	}
	if s.folder, err = openFolder(dir, s.manifest()); err != nil {
		return false, err
	}
	cases := s.missing(sub.Tasks[task])
	for i := range cases {
		cases[i]--
	}
	err = s.runCases(ctx, cases, min(cores, s.cores()), nil, s.runMissing) // a requeued task has done some already
	return len(s.missing(sub.Tasks[task])) == 0, err
}

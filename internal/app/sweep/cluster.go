package sweep

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/malm-solver/malm/internal/app/slurm"
	"github.com/malm-solver/malm/internal/output/render"
	"github.com/malm-solver/malm/internal/system/outfile"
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

// submission is one job array, as the folder records it.
type submission struct {
	Job   slurm.Job `json:"job"`   // empty until sbatch has answered
	Tasks [][]int   `json:"tasks"` // the cases of each task, counted from 1
}

func (f *folder) submissionDir(n int) string { return filepath.Join(f.dir, "slurm", strconv.Itoa(n)) }
func (f *folder) submissionPath(n int) string {
	return filepath.Join(f.submissionDir(n), "job.json")
}

func (f *folder) readSubmission(n int) (sub submission, err error) {
	data, err := os.ReadFile(f.submissionPath(n))
	if err == nil {
		err = json.Unmarshal(data, &sub)
	}
	return sub, err
}

// submissions returns how many there have been.
func (f *folder) submissions() (n int) {
	for {
		if _, err := os.Stat(f.submissionDir(n + 1)); err != nil {
			return n
		}
		n++
	}
}

// RunOnSlurm solves the unfinished cases of a stored sweep as a job array, and waits
// for it. If the folder's last array is still queued or running, it waits for that first.
// If ctx ends, the array goes on without us.
func (s *Sweep) RunOnSlurm(ctx context.Context, c Cluster) error {
	last := s.folder.submissions()
	if sub, err := s.folder.readSubmission(last); err == nil && sub.Job.ID != "" && s.Done() < s.Cases() {
		c.Say("checking on job %s, which was submitted earlier", sub.Job.ID)
		if err := s.follow(ctx, c, last, sub); err != nil {
			return err
		}
	}
	if s.Done() < s.Cases() && ctx.Err() == nil {
		sub, err := s.submit(ctx, c, last+1)
		if err != nil {
			return err
		}
		if err := s.follow(ctx, c, last+1, sub); err != nil {
			return err
		}
	}
	s.tidy()
	return nil
}

// pack deals cases out to tasks like cards, for neighbours on a grid tend to be equally hard.
func pack(cases []int, mostTasks int) [][]int {
	tasks := make([][]int, min(len(cases), mostTasks))
	for i, c := range cases {
		tasks[i%len(tasks)] = append(tasks[i%len(tasks)], c+1)
	}
	return tasks
}

func (s *Sweep) submit(ctx context.Context, c Cluster, n int) (sub submission, err error) {
	ctx = context.WithoutCancel(ctx) // to stop sbatch half-way could leave a job that no record names
	limit := slurm.ArrayLimit(ctx)
	if limit < 1 {
		return sub, errors.New("this cluster does not allow job arrays: its MaxArraySize is 0")
	}
	cases := s.unfinished()
	sub.Tasks = pack(cases, min(cmp.Or(c.Tasks, defaultTasks), limit))
	dir, script, err := s.folder.prepare(n, sub, c.Command(n))
	if err != nil {
		return sub, err
	}
	sub.Job, err = slurm.Submit(ctx, slurm.Array{Name: "malm-sweep", Tasks: len(sub.Tasks), Script: script, LogDir: dir, Options: c.Options})
	if err != nil {
		return sub, errors.Join(err, os.RemoveAll(dir))
	}
	err = writeJSON(s.folder.submissionPath(n), sub)
	c.Say("submitted job %s: %s in %s", sub.Job.ID, render.Count(len(cases), "case"), render.Count(len(sub.Tasks), "task"))
	return sub, err
}

// prepare writes what the tasks of submission n will read, and returns absolute paths.
func (f *folder) prepare(n int, sub submission, command []string) (dir, script string, err error) {
	here, err := os.Getwd()
	if err != nil {
		return "", "", err
	}
	if dir, err = filepath.Abs(f.submissionDir(n)); err != nil {
		return "", "", err
	}
	if err := cmp.Or(os.MkdirAll(filepath.Dir(dir), 0o777), os.Mkdir(dir, 0o777)); err != nil {
		return "", "", err
	}
	script = filepath.Join(dir, "job.sh")
	return dir, script, cmp.Or(writeJSON(f.submissionPath(n), sub), outfile.Write(script, func(w io.Writer) error {
		_, err := io.WriteString(w, slurm.Script(here, command))
		return err
	}))
}

// follow gathers the cases of an array until it has ended, and names the tasks that were lost.
func (s *Sweep) follow(ctx context.Context, c Cluster, n int, sub submission) error {
	states := map[int]slurm.State{} // the last that each task was seen in
	began, lastActive := time.Now(), time.Time{}
	for pause := firstPoll; ; pause = min(pause+pause/8, slowestPoll) {
		now, queueErr := sub.Job.States(ctx)
		if err := s.gather(); err != nil {
			return err
		}
		running, waiting := tally(now, states)
		if running+waiting > 0 {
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
			return nil
		}
		c.Bar.Show(s.Done(), fmt.Sprintf("job %s: %d running, %d waiting", sub.Job.ID, running, waiting))
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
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

// awaitsFiles reports whether a task has succeeded whose files do not show here yet.
func (s *Sweep) awaitsFiles(sub submission, states map[int]slurm.State) bool {
	for task, cases := range sub.Tasks {
		if states[task] == slurm.Completed && len(s.missing(cases)) > 0 {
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
	var cases []int
	for _, number := range s.missing(sub.Tasks[task]) {
		if s.takeIn(number - 1); !s.rows[number-1].finished() { // a requeued task has done some already
			cases = append(cases, number-1)
		}
	}
	err = s.runCases(ctx, cases, min(cores, s.cores()), nil)
	return len(s.missing(sub.Tasks[task])) == 0, err
}

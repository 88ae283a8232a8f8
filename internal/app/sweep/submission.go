package sweep

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/malm-solver/malm/internal/app/slurm"
	"github.com/malm-solver/malm/internal/output/render"
	"github.com/malm-solver/malm/internal/system/outfile"
)

// submission is one job array, as the folder records it.
type submission struct {
	Job   slurm.Job `json:"job"`   // empty until sbatch has answered
	Tasks [][]int   `json:"tasks"` // the cases of each task, counted from 1

	Clusters string `json:"clusters,omitempty"` // those that the user's options name
	Error    string `json:"error,omitempty"`    // of sbatch; the job may be queued all the same
	Ended    bool   `json:"ended,omitempty"`    // its lost tasks have been named, so nothing more is awaited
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

func (f *folder) writeSubmission(n int, sub submission) error {
	return outfile.Write(f.submissionPath(n), asJSON(sub))
}

// scriptPath returns the absolute path of a submission's script, by which squeue knows its job.
func (f *folder) scriptPath(n int) (string, error) {
	return filepath.Abs(filepath.Join(f.submissionDir(n), "job.sh"))
}

// errOvertaken says that another sweep has made a submission of the same number.
var errOvertaken = errors.New("another sweep is submitting from this folder")

// prepare makes the folder of submission n with its script, and returns the script's path.
func (f *folder) prepare(n int, command []string) (script string, err error) {
	here, err := os.Getwd()
	if err != nil {
		return "", err
	}
	if script, err = f.scriptPath(n); err != nil {
		return "", err
	}
	dir := filepath.Dir(script)
	if err := os.MkdirAll(filepath.Dir(dir), 0o777); err != nil {
		return "", err
	}
	if err := os.Mkdir(dir, 0o777); errors.Is(err, fs.ErrExist) {
		return "", errOvertaken
	} else if err != nil {
		return "", err
	}
	return script, outfile.Write(script, func(w io.Writer) error {
		_, err := io.WriteString(w, slurm.Script(here, command))
		return err
	})
}

// pack deals cases out to tasks like cards, for neighbours on a grid tend to be equally hard.
func pack(cases []int, mostTasks int) [][]int {
	tasks := make([][]int, min(len(cases), mostTasks))
	for i, c := range cases {
		tasks[i%len(tasks)] = append(tasks[i%len(tasks)], c+1)
	}
	return tasks
}

// submit submits the unfinished cases. Whatever sbatch says, the submission's folder stays,
// for a job that was queued after all needs it.
func (s *Sweep) submit(ctx context.Context, c Cluster, n int) (sub submission, err error) {
	ctx = context.WithoutCancel(ctx) // to stop sbatch half-way could leave a job that no record names
	sub.Clusters = slurm.Clusters(c.Options)
	limit := slurm.ArrayLimit(ctx, sub.Clusters)
	if limit < 1 {
		return sub, errors.New("this cluster does not allow job arrays: its MaxArraySize is 0")
	}
	script, err := s.folder.prepare(n, c.Command(n))
	if err != nil {
		return sub, err
	}
	cases := s.unfinished()
	array := slurm.Array{
		Name: "malm-sweep", Tasks: min(cmp.Or(c.Tasks, defaultTasks), limit, len(cases)), Script: script, LogDir: filepath.Dir(script), Options: c.Options,
	}
	var refusal error
	for ; ; array.Tasks /= 2 {
		sub.Tasks = pack(cases, array.Tasks)
		if err := s.folder.writeSubmission(n, sub); err != nil {
			return sub, err
		}
		if sub.Job, refusal = slurm.Submit(ctx, array); !slurm.TooManyTasks(refusal) || array.Tasks == 1 {
			break
		}
		c.Say("the cluster does not let you queue %d more tasks; trying --tasks %d", array.Tasks, array.Tasks/2)
	}
	if refusal != nil {
		sub.Error = refusal.Error()
		sub.Job, _ = slurm.Find(ctx, script, sub.Clusters) // if squeue fails too, the next run asks again
	}
	if err = s.folder.writeSubmission(n, sub); sub.Job.ID == "" {
		return sub, errors.Join(withAdvice(refusal, array.Tasks), err)
	}
	c.Say("submitted job %s: %s in %s", sub.Job.ID, render.Count(len(cases), "case"), render.Count(len(sub.Tasks), "task"))
	return sub, err
}

func withAdvice(refusal error, tasks int) error {
	switch {
	case errors.Is(refusal, slurm.ErrMissing):
		return refusal
	case slurm.TooManyTasks(refusal):
		return fmt.Errorf("%w\nEven --tasks 1 is too many; wait until some of your jobs have ended", refusal)
	case slurm.BreaksPolicy(refusal):
		return fmt.Errorf("%w\nIf the limit is on the number of jobs, give --tasks less than %d", refusal, tasks)
	}
	return fmt.Errorf("%w\nIf the job was queued all the same, the same command picks it up", refusal)
}

// recall returns submission n, with its job if it has one. A record may lack the job because
// sbatch failed, because its sweep was killed, or because sbatch is at work this moment.
func (s *Sweep) recall(ctx context.Context, c Cluster, n int) (sub submission, err error) {
	script, err := s.folder.scriptPath(n)
	if err != nil || n == 0 {
		return sub, err
	}
	for began, polls := time.Now(), 0; ctx.Err() == nil; polls++ {
		if sub, err = s.folder.readSubmission(n); err == nil && sub.Job.ID == "" {
			if sub.Job, err = slurm.Find(ctx, script, sub.Clusters); err != nil && ctx.Err() == nil {
				return sub, fmt.Errorf("cannot tell whether %s is queued: %w", script, err)
			}
		}
		if sub.Job.ID != "" || sub.Error != "" || time.Since(began) > patience {
			break
		}
		if polls == 1 {
			c.Say("another sweep may be submitting from this folder; waiting up to %v for its job", patience)
		}
		sleep(ctx, pause(polls))
	}
	return sub, nil
}

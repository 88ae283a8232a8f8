// Package slurm submits and watches job arrays through Slurm's own commands.
package slurm

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// ErrMissing ends the error for a command of Slurm's that is not installed.
var ErrMissing = errors.New("is not on the PATH; run this on a node from which Slurm jobs can be submitted")

// Job is a submitted job array.
type Job struct {
	ID      string `json:"id"`
	Cluster string `json:"cluster,omitempty"` // if the user's options chose one
}

// Array describes a job array to be submitted.
type Array struct {
	Name    string
	Tasks   int      // numbered from 0
	Script  string   // the path of the batch script
	LogDir  string   // an absolute path; gets a file for each task
	Options []string // the user's, for sbatch
}

// CheckOptions refuses the sbatch options that would keep Submit from working.
func CheckOptions(options []string) error {
	for _, option := range options {
		name, _, _ := strings.Cut(option, "=")
		if strings.HasPrefix(option, "-a") || name == "--array" {
			return fmt.Errorf("the sbatch option %q is not allowed: malm lays out the array, and --tasks limits its size", option)
		}
		if slices.Contains([]string{"--wrap", "--wait", "-W", "--test-only", "--quiet", "-Q"}, name) {
			return fmt.Errorf("the sbatch option %q is not allowed: malm submits its own script and waits for it", option)
		}
	}
	if len(options) > 0 && !strings.HasPrefix(options[0], "-") {
		return fmt.Errorf("%q is not an option of sbatch", options[0])
	}
	return nil
}

// Submit queues an array. The user's options come after our defaults, and so replace them.
func Submit(ctx context.Context, a Array) (Job, error) {
	args := slices.Concat(
		[]string{"--job-name=" + a.Name, "--output=" + logPattern(a.LogDir), "--open-mode=append"},
		a.Options,
		[]string{"--parsable", "--array=0-" + strconv.Itoa(a.Tasks-1), a.Script},
	)
	out, err := run(ctx, "sbatch", args...)
	if err != nil {
		return Job{}, err
	}
	// A site's wrapper may print a greeting first.
	id, cluster, _ := strings.Cut(out[strings.LastIndexByte(out, '\n')+1:], ";")
	if _, err := strconv.ParseUint(id, 10, 64); err != nil {
		return Job{}, fmt.Errorf("sbatch printed %q, and no job number", out)
	}
	return Job{ID: id, Cluster: cluster}, nil
}

// logPattern keeps Slurm from reading the folder's name as a pattern. A backslash turns
// all patterns off, so with one the tasks share a log.
func logPattern(dir string) string {
	if strings.Contains(dir, `\`) {
		return filepath.Join(strings.ReplaceAll(dir, `\`, `\\`), "tasks.log")
	}
	return filepath.Join(strings.ReplaceAll(dir, "%", "%%"), "task-%a.log")
}

// State is a task's state as squeue names it, such as RUNNING.
type State string

// The states that callers tell apart.
const (
	Running   State = "RUNNING"
	Completed State = "COMPLETED"
)

// Ended reports whether the task will run no more. Slurm forgets a task some minutes
// after its end, so one with no state has ended.
func (s State) Ended() bool {
	switch s {
	case "", Completed, "BOOT_FAIL", "CANCELLED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "REVOKED", "TIMEOUT":
		return true
	default:
		return false
	}
}

// States returns the state of each task that Slurm still knows.
func (j Job) States(ctx context.Context) (map[int]State, error) {
	args := []string{"--noheader", "--all", "--array", "--states=all", "--format=%K %T", "--jobs=" + j.ID}
	if j.Cluster != "" {
		args = append(args, "--clusters="+j.Cluster)
	}
	out, err := run(ctx, "squeue", args...)
	if err != nil && !strings.Contains(err.Error(), "Invalid job id") {
		return nil, err
	}
	states := map[int]State{}
	for line := range strings.Lines(out) {
		index, state, _ := strings.Cut(strings.TrimSpace(line), " ")
		if task, err := strconv.Atoi(index); err == nil {
			states[task] = State(state)
		}
	}
	return states, nil
}

// defaultArraySize is Slurm's own default for MaxArraySize.
const defaultArraySize = 1001

// ArrayLimit returns the most tasks that an array may have. Where the cluster does not
// tell, it assumes Slurm's default and leaves any refusal to sbatch.
func ArrayLimit(ctx context.Context) int {
	config, _ := run(ctx, "scontrol", "show", "config")
	limit := defaultArraySize
	words := strings.FieldsFunc(config, func(c rune) bool { return strings.ContainsRune(" \t\n=,", c) })
	for _, key := range []string{"MaxArraySize", "max_array_tasks"} {
		if i := slices.Index(words, key); i >= 0 && i+1 < len(words) {
			if n, err := strconv.Atoi(words[i+1]); err == nil && (key == "MaxArraySize" || n < limit) {
				limit = n
			}
		}
	}
	return limit
}

// Task returns the number of the array task that this process is, and how many cores it was given.
func Task() (task, cores int, err error) {
	if task, err = strconv.Atoi(os.Getenv("SLURM_ARRAY_TASK_ID")); err != nil {
		return 0, 0, errors.New("this is not a task of a Slurm job array: SLURM_ARRAY_TASK_ID is not set")
	}
	cores, _ = strconv.Atoi(os.Getenv("SLURM_CPUS_ON_NODE"))
	return task, max(1, cores), nil
}

// Script returns a batch script that runs a command in a folder, each word as it stands.
func Script(dir string, command []string) string {
	words := make([]string, len(command))
	for i, word := range command {
		words[i] = quote(word)
	}
	return "#!/bin/sh\ncd " + quote(dir) + " || exit\nexec " + strings.Join(words, " ") + "\n"
}

func quote(word string) string { return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'" }

// run returns what a command prints; if it fails, the error holds its complaint.
func run(ctx context.Context, name string, args ...string) (string, error) {
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	// A user's defaults for squeue, such as SQUEUE_PARTITION, would hide our tasks.
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "SQUEUE_") })
	switch err := cmd.Run(); {
	case errors.Is(err, exec.ErrNotFound):
		return "", fmt.Errorf("%s %w", name, ErrMissing)
	case err != nil:
		return "", fmt.Errorf("%s failed: %s", name, cmp.Or(strings.TrimSpace(stderr.String()), err.Error()))
	}
	return strings.TrimSpace(stdout.String()), nil
}

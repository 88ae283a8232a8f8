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

// Find returns the queued or running job of this user whose batch script has the given
// path, on the named clusters or else the local one. Its ID is empty if there is none.
func Find(ctx context.Context, script, clusters string) (Job, error) {
	args := []string{"--noheader", "--all", "--format=%F %o", "--user=" + strconv.Itoa(os.Getuid())}
	if clusters != "" {
		args = append(args, "--clusters="+clusters)
	}
	out, err := run(ctx, "squeue", args...)
	cluster := clusters
	for line := range strings.SplitSeq(out, "\n") {
		switch first, rest, _ := strings.Cut(line, " "); {
		case first == "CLUSTER:":
			cluster = rest
		case rest == script:
			return Job{ID: first, Cluster: cluster}, nil
		}
	}
	return Job{}, err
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
	// A user's defaults for squeue, such as SQUEUE_PARTITION, would hide our tasks. With
	// SBATCH_WAIT, sbatch would end only with the job, and with the job's status.
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool {
		return strings.HasPrefix(v, "SQUEUE_") || strings.HasPrefix(v, "SBATCH_WAIT=")
	})
	err := cmd.Run()
	switch {
	case errors.Is(err, exec.ErrNotFound):
		err = fmt.Errorf("%s %w", name, ErrMissing)
	case err != nil:
		err = fmt.Errorf("%s failed: %s", name, cmp.Or(strings.TrimSpace(stderr.String()), err.Error()))
	}
	return strings.TrimSpace(stdout.String()), err
}

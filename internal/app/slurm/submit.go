package slurm

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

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
// After an error it may be queued all the same, as when only the reply timed out: see Find.
func Submit(ctx context.Context, a Array) (Job, error) {
	args := slices.Concat(
		[]string{"--job-name=" + a.Name, "--output=" + logPattern(a.LogDir), "--open-mode=append"},
		a.Options,
		[]string{"--parsable", "--array=0-" + strconv.Itoa(a.Tasks-1), a.Script},
	)
	out, err := run(ctx, "sbatch", args...)
	// A site's wrapper may print a greeting first, or fail after the job is queued.
	id, cluster, _ := strings.Cut(out[strings.LastIndexByte(out, '\n')+1:], ";")
	if _, notNumber := strconv.ParseUint(id, 10, 64); notNumber == nil {
		return Job{ID: id, Cluster: cluster}, nil
	}
	return Job{}, cmp.Or(err, fmt.Errorf("sbatch printed %q, and no job number", out))
}

// TooManyTasks reports whether Submit was refused for the size of the array.
func TooManyTasks(err error) bool {
	return mentions(err, "MaxSubmitJob", "GrpSubmitJob", "Invalid job array specification")
}

// BreaksPolicy reports whether Submit was refused for one of several limits, among them that size.
func BreaksPolicy(err error) bool { return mentions(err, "job submit limit") }

func mentions(err error, causes ...string) bool {
	return err != nil && slices.ContainsFunc(causes, func(cause string) bool { return strings.Contains(err.Error(), cause) })
}

// logPattern keeps Slurm from reading the folder's name as a pattern. A backslash turns
// all patterns off, so with one the tasks share a log.
func logPattern(dir string) string {
	if strings.Contains(dir, `\`) {
		return filepath.Join(strings.ReplaceAll(dir, `\`, `\\`), "tasks.log")
	}
	return filepath.Join(strings.ReplaceAll(dir, "%", "%%"), "task-%a.log")
}

// Clusters returns the list of clusters to which sbatch submits with these options, or "" for the local one.
func Clusters(options []string) string {
	clusters := cmp.Or(os.Getenv("SBATCH_CLUSTERS"), os.Getenv("SLURM_CLUSTERS"))
	for i, option := range options {
		name, value, joined := strings.Cut(option, "=")
		if strings.HasPrefix(option, "-M") {
			name, value, joined = "-M", option[len("-M"):], option != "-M"
		}
		switch {
		case name != "-M" && name != "--clusters" && name != "--cluster":
		case joined:
			clusters = value
		case i+1 < len(options):
			clusters = options[i+1]
		}
	}
	return clusters
}

// defaultArraySize is Slurm's own default for MaxArraySize.
const defaultArraySize = 1001

// ArrayLimit returns the most tasks that an array may have on each of a list of clusters. Where
// one does not tell, it assumes Slurm's default and leaves any refusal to sbatch.
func ArrayLimit(ctx context.Context, clusters string) int {
	limit := math.MaxInt
	for cluster := range strings.SplitSeq(clusters, ",") { // scontrol takes one at a time
		args := []string{"show", "config"}
		if cluster != "" {
			args = slices.Insert(args, 0, "--clusters="+cluster)
		}
		config, _ := run(ctx, "scontrol", args...)
		limit = min(limit, setting(config, "MaxArraySize", defaultArraySize), setting(config, "max_array_tasks", limit))
	}
	return limit
}

// setting returns a number in a cluster's configuration.
func setting(config, key string, missing int) int {
	words := strings.FieldsFunc(config, func(c rune) bool { return strings.ContainsRune(" \t\n=,", c) })
	if i := slices.Index(words, key); i >= 0 && i+1 < len(words) {
		if n, err := strconv.Atoi(words[i+1]); err == nil {
			return n
		}
	}
	return missing
}

package sweep

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// mockCluster makes shell scripts the only Slurm on the PATH. The clock is synctest's.
type mockCluster struct {
	*testing.T
	said strings.Builder
}

const mockAxis = "a=1:12"

// The scripts that most tests want. A job is known by the file that sbatch leaves.
const (
	queues   = `for script; do :; done; echo "$script" >queued; echo >>submissions`
	timesOut = `echo 'sbatch: error: Batch job submission failed: Socket timed out on send/recv operation' >&2; exit 1`
	isDown   = `echo 'Unable to contact slurm controller' >&2; exit 1`
	lists    = `[ -e queued ] || exit 0; read -r script <queued; case "$*" in *%o*) echo "42 $script";; *) echo '0 RUNNING';; esac`
)

func onMockCluster(t *testing.T, sbatch, squeue string, test func(*mockCluster)) {
	if runtime.GOOS == "windows" {
		t.Skip("needs a Unix shell")
	}
	inFolderWith(t, projection)
	here, err := os.Getwd()
	must(t, err)
	t.Setenv("PATH", here)
	t.Setenv("SLURM_ARRAY_TASK_ID", "") // for its restoring
	synctest.Test(t, func(t *testing.T) {
		m := &mockCluster{T: t}
		m.command("sbatch", sbatch)
		m.command("squeue", squeue)
		test(m)
	})
}

func (m *mockCluster) command(name, script string) {
	must(m.T, os.WriteFile(name, []byte("#!/bin/sh\n"+script), 0o777))
}

// sweep runs the sweep on the cluster.
func (m *mockCluster) sweep() (*Sweep, error) {
	s := plan(m.T, 1, mockAxis)
	must(m.T, s.Store("run"))
	return s, s.RunOnSlurm(m.Context(), Cluster{
		Command: func(int) []string { return []string{"true"} },
		Say:     func(format string, args ...any) { fmt.Fprintf(&m.said, format+"\n", args...) },
	})
}

// runTasks plays the nodes, which run the tasks of a submission after a while.
func (m *mockCluster) runTasks(after time.Duration, n int) {
	time.AfterFunc(after, func() {
		sub, _ := (&folder{"run"}).readSubmission(n)
		for task := range sub.Tasks {
			m.Setenv("SLURM_ARRAY_TASK_ID", strconv.Itoa(task))
			if finished, err := plan(m.T, 1, mockAxis).RunTask(m.Context(), "run", n); !finished {
				m.Errorf("task %d did not finish: %v", task, err)
			}
		}
	})
}

// expectFinished runs the sweep, which must get all its cases from one job.
func (m *mockCluster) expectFinished(said string) {
	m.Helper()
	s, err := m.sweep()
	submissions, _ := os.ReadFile("submissions")
	if text := m.said.String(); err != nil || s.Done() != s.Cases() || s.Provisional() > 0 || len(submissions) != 1 || !strings.Contains(text, said) || strings.Contains(text, "lost") {
		m.Errorf("got %v, %d cases from %d jobs, and\n%swant %q", err, s.Done(), len(submissions), text, said)
	}
}

func TestJobQueuedDespiteAFailedSbatch(t *testing.T) {
	onMockCluster(t, queues+";"+timesOut, lists, func(m *mockCluster) {
		m.runTasks(time.Minute, 1)
		m.expectFinished("submitted job 42")
	})
}

func TestJobQueuedWhileTheControllerIsDeaf(t *testing.T) {
	onMockCluster(t, queues+";"+timesOut, isDown, func(m *mockCluster) {
		for _, want := range []string{"the same command picks it up", "cannot tell whether"} {
			if _, err := m.sweep(); err == nil || !strings.Contains(err.Error(), want) {
				m.Errorf("got %v; want %s", err, want)
			}
		}
		m.command("squeue", lists)
		m.runTasks(time.Minute, 1)
		m.expectFinished("checking on job 42")
	})
}

func TestRefusedJobIsSubmittedAgain(t *testing.T) {
	const refuses = `echo "sbatch: error: Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)" >&2; exit 1`
	onMockCluster(t, refuses, lists, func(m *mockCluster) {
		if _, err := m.sweep(); err == nil || !strings.Contains(err.Error(), "--tasks less than 12") {
			m.Errorf("got %v", err)
		}
		m.command("sbatch", queues+"; echo 42")
		m.runTasks(time.Second, 2)
		m.expectFinished("submitted job 42")
	})
}

func TestArrayShrinksToTheSubmitLimit(t *testing.T) {
	const allowsFour = `case "$*" in *--array=0-[0-3]\ *) ;; *) echo 'sbatch: error: QOSMaxSubmitJobPerUserLimit' >&2; exit 1;; esac;`
	onMockCluster(t, allowsFour+queues+"; echo 42", lists, func(m *mockCluster) {
		m.runTasks(time.Second, 1)
		m.expectFinished("trying --tasks 3\nsubmitted job 42: 12 cases in 3 tasks")
	})
}

func TestForgottenTasksGetTimeForTheirFiles(t *testing.T) {
	onMockCluster(t, queues+"; echo 42", `echo 'Invalid job id specified' >&2; exit 1`, func(m *mockCluster) {
		m.runTasks(patience/2, 1)
		m.expectFinished("submitted job 42")

		must(m.T, os.Remove((&folder{"run"}).casePath(4)))
		if s, err := m.sweep(); err != nil || s.Done() != 11 || !strings.Contains(m.said.String(), "task 42_0 was lost (no longer in the queue), and with it 1 case: 5") {
			m.Errorf("got %v, %d cases and\n%s", err, s.Done(), &m.said)
		}

		// What has been called lost is not waited for again, though Slurm remembers it.
		m.said.Reset()
		m.command("squeue", "echo 0 COMPLETED")
		must(m.T, os.Remove("submissions"))
		m.runTasks(time.Second, 3)
		m.expectFinished("submitted job 42: 1 case")
	})
}

func TestTwoSweepsShareOneJob(t *testing.T) {
	onMockCluster(t, queues+"; echo 43", lists, func(m *mockCluster) {
		// The other sweep has made its folder, and its sbatch takes ten seconds.
		other := plan(m.T, 1, mockAxis)
		must(m.T, other.Store("run"))
		script, err := other.folder.prepare(1, nil)
		must(m.T, err)
		if _, err := other.folder.prepare(1, nil); !errors.Is(err, errOvertaken) {
			m.Errorf("got %v from a second submission 1", err)
		}
		must(m.T, other.folder.writeSubmission(1, submission{Tasks: pack(other.unfinished(), 2)}))
		time.AfterFunc(10*time.Second, func() {
			save(m.T, "submissions", "\n")
			save(m.T, "queued", script+"\n")
		})
		m.runTasks(time.Minute, 1)
		m.expectFinished("checking on job 42")
	})
}

func TestSubmissionOfAKilledSweepHoldsNothingUp(t *testing.T) {
	onMockCluster(t, queues+"; echo 42", lists, func(m *mockCluster) {
		must(m.T, os.MkdirAll("run/slurm/1", 0o777))
		m.runTasks(2*patience, 2)
		m.expectFinished("submitted job 42")
	})
}

func TestProvisionalCasesAreSubmittedAgain(t *testing.T) {
	onMockCluster(t, queues+"; echo 42", lists, func(m *mockCluster) {
		starved(m.T, mockAxis)
		m.runTasks(time.Minute, 1)
		m.expectFinished("submitted job 42: 2 cases")
	})
}

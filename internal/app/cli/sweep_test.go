package cli

import (
	"bufio"
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"
)

// The names in these tests would do harm, or at least break, if a shell or Slurm read them.
const (
	sweptModel = "a b'$(x).malm"
	sweptDir   = "<script> 100%j =cmd()"
)

// sweepTest runs one sweep in several ways, in a folder of its own.
type sweepTest struct {
	*testing.T
	dir  string
	args []string
	want string // the CSV of an undisturbed local run
}

func newSweepTest(t *testing.T, grid ...string) *sweepTest {
	if runtime.GOOS == "windows" {
		t.Skip("needs Unix signals and file names")
	}
	s := &sweepTest{T: t, dir: t.TempDir(), args: slices.Concat([]string{"sweep", sweptModel}, grid)}
	s.check(os.WriteFile(filepath.Join(s.dir, sweptModel), []byte(`
		param a = 1
		var x[1..60] in [-2, 2]
		minimize sum(i in 1..59, (x[i+1] - x[i]^2)^2 + (a - x[i])^2)
	`), 0o666))
	s.want, _ = s.run()
	return s
}

func (s *sweepTest) check(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *sweepTest) command(more ...string) *exec.Cmd {
	cmd := exec.CommandContext(s.Context(), "malm", slices.Concat(s.args, more)...)
	cmd.Dir = s.dir
	return cmd
}

func (s *sweepTest) run(more ...string) (stdout, stderr string) {
	s.Helper()
	var out, log bytes.Buffer
	cmd := s.command(more...)
	cmd.Stdout, cmd.Stderr = &out, &log
	if got, err := statusOf(cmd.Run()); err != nil || got != 0 {
		s.Fatalf("exit status %d, %v\n%s", got, err, &log)
	}
	return out.String(), log.String()
}

func (s *sweepTest) stored() int {
	entries, _ := os.ReadDir(filepath.Join(s.dir, sweptDir, "cases"))
	return len(entries)
}

// signalAfter sends the sweep a signal once n cases are stored, and returns its exit status.
func (s *sweepTest) signalAfter(n int, signal os.Signal, more ...string) int {
	cmd := s.command(more...)
	s.check(cmd.Start())
	for deadline := time.Now().Add(time.Minute); s.stored() < n && time.Now().Before(deadline); {
		time.Sleep(time.Millisecond)
	}
	s.check(cmd.Process.Signal(signal))
	status, err := statusOf(cmd.Wait())
	s.check(err)
	return status
}

func (s *sweepTest) expectResumed(more ...string) (log string) {
	s.Helper()
	got, log := s.run(more...)
	if got != s.want || !strings.Contains(log, "cases already") {
		s.Errorf("the resumed sweep said\n%sand gave\n%s\nwant\n%s", log, got, s.want)
	}
	return log
}

func TestSweepSurvivesInterruptAndKill(t *testing.T) {
	t.Parallel()
	const cases = 300
	s := newSweepTest(t, "--set", "a=0.01:0.01:1.5", "--starts", "2")
	status := s.signalAfter(cases/10, os.Interrupt, "--dir", sweptDir, "--csv", "partial.csv", "--threads", "1")
	partial, err := os.ReadFile(filepath.Join(s.dir, "partial.csv"))
	s.check(err)
	if text := string(partial); status != 1 || strings.Count(text, "\n") != cases+1 || !strings.Contains(text, ",solved,") || !strings.Contains(text, ",pending,") {
		t.Fatalf("after Ctrl-C: exit status %d and\n%s", status, text)
	}
	if status := s.signalAfter(cases/2, os.Kill, "--dir", sweptDir); status != -1 || s.stored() >= cases {
		t.Fatalf("the sweep was not killed half-way: exit status %d, %d cases", status, s.stored())
	}
	s.expectResumed("--dir", sweptDir)
}

// submitHeld starts a sweep under Slurm whose tasks wait to be released. It returns the
// job's number, and a function that waits for the sweep's exit status and further log.
func (s *sweepTest) submitHeld(flags []string) (cmd *exec.Cmd, job string, wait func() (int, string)) {
	cmd = s.command(append(flags, "--hold")...)
	pipe, err := cmd.StderrPipe()
	s.check(err)
	s.check(cmd.Start())
	log := bufio.NewReader(pipe)
	line, _ := log.ReadString('\n')
	// Four tasks are all that the test cluster allows in an array.
	submitted := regexp.MustCompile(`submitted job (\d+): 10 cases in 4 tasks`).FindStringSubmatch(line)
	if submitted == nil {
		s.Fatalf("got %q; want a submission", line)
	}
	return cmd, submitted[1], func() (int, string) {
		rest, _ := log.ReadString(0)
		status, err := statusOf(cmd.Wait())
		s.check(err)
		return status, rest
	}
}

func (s *sweepTest) slurm(command ...string) string {
	s.Helper()
	out, err := exec.Command(command[0], command[1:]...).CombinedOutput()
	if err != nil {
		s.Fatalf("%v: %v\n%s", command, err, out)
	}
	return string(out)
}

func TestSweepOnSlurm(t *testing.T) {
	if conf := os.Getenv("MALM_TEST_SLURM_CONF"); conf == "" || conf != os.Getenv("SLURM_CONF") {
		t.Skip("needs the throw-away cluster of .ci/with-slurm")
	}
	flags := []string{"--dir", sweptDir, "--slurm", "--", "--job-name", "a b'$(x)"}

	t.Run("a cancelled task is named and run again", func(t *testing.T) {
		s := newSweepTest(t, "--set", "a=0.1:0.1:1")
		_, job, wait := s.submitHeld(flags)
		if name := s.slurm("squeue", "--noheader", "--format=%j", "--jobs="+job); name != "a b'$(x)\n" {
			t.Errorf("the job is named %q; want the user's option passed on", name)
		}
		s.slurm("scancel", job+"_1")
		s.slurm("scontrol", "release", job+"_0,"+job+"_2,"+job+"_3")
		status, log := wait()
		if status != 1 || !regexp.MustCompile(job+`_1 was lost .*3 cases: 2 6 10\n.*1 task lost`).MatchString(log) {
			t.Fatalf("exit status %d and\n%swant 1, and task 1 named", status, log)
		}
		_, err := os.Stat(filepath.Join(s.dir, sweptDir, "slurm", "1", "task-0.log"))
		s.check(err)
		if log := s.expectResumed(flags...); !strings.Contains(log, "3 cases in 3 tasks") {
			t.Errorf("got\n%swant only the lost cases submitted", log)
		}
	})

	t.Run("a job that outlives its sweep is picked up", func(t *testing.T) {
		s := newSweepTest(t, "--set", "a=0.1:0.1:1")
		cmd, job, wait := s.submitHeld(flags)
		s.check(cmd.Process.Kill())
		wait()
		s.slurm("scontrol", "release", job)
		if got, log := s.run(flags...); got != s.want || strings.Contains(log, "submitted job") {
			t.Errorf("the sweep said\n%sand gave\n%s\nwant no second job, and\n%s", log, got, s.want)
		}
	})
}

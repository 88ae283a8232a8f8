package cli

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func TestCtrlCGivesTheBestPoint(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("a process cannot be sent Ctrl-C here")
	}
	// A chained Rosenbrock function takes more iterations than it has variables.
	const slow = "param n = 5000; var x[1..n] guess -1.2\nminimize sum(i in 2..n, 100*(x[i] - x[i-1]^2)^2 + (1 - x[i-1])^2)"
	folder := t.TempDir()
	if err := os.WriteFile(filepath.Join(folder, "slow.malm"), []byte(slow), 0o600); err != nil {
		t.Fatal(err)
	}
	var stdout bytes.Buffer
	cmd := exec.CommandContext(t.Context(), "malm", "solve", "slow.malm", "--json", "--csv", "x.csv", "--max-iter", "100000")
	cmd.Dir, cmd.Stdout = folder, &stdout
	log, err := cmd.StderrPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	for lines := bufio.NewScanner(log); lines.Scan(); {
		if strings.HasPrefix(lines.Text(), "   3 ") {
			break
		}
	}
	if err = cmd.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	_, _ = io.Copy(io.Discard, log)
	status, _ := statusOf(cmd.Wait())

	var got struct {
		Status    string
		Objective float64
		Variables map[string]float64
	}
	const atStart = 4999 * (100*2.64*2.64 + 2.2*2.2)
	if err = json.Unmarshal(stdout.Bytes(), &got); err != nil || status != 1 || got.Status != "interrupted" || len(got.Variables) != 5000 || got.Objective >= atStart {
		t.Errorf("exit status %d, %q, objective %g, %d variables, %v", status, got.Status, got.Objective, len(got.Variables), err)
	}
	if rows := strings.Count(readText(t, filepath.Join(folder, "x.csv")), "\n"); rows != 5001 {
		t.Errorf("the CSV file has %d lines; want 5001", rows)
	}
}

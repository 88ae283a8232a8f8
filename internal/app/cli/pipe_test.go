package cli

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func TestClosedPipeCostsNoOtherOutput(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs Unix pipes")
	}
	const killed = -1
	for _, tc := range []struct {
		command, files string
		status         int
	}{
		{"solve m.malm --csv a.csv --html a.html", "a.csv a.html", 0},
		{"solve m.malm --json --csv /dev/stdout --html a.html --set a=5", "a.html", 3},
		{"solve m.malm --option output_file=log.txt", "log.txt", 0},
		{"solve m.malm --json", "stdout", 0},
		{"solve m.malm", "", killed},
		{"sweep m.malm --set a=1:3 --html a.html", "a.html", 0},
		{"sweep m.malm --set a=1:3 --csv a.csv --dir run", "a.csv run/cases/000003.json", 0},
		{"m.nl -AMPL", "m.sol", 0},
		{"export m.malm a.nl", "a.nl a.col a.row", killed},
	} {
		s := &sweepTest{T: t, dir: t.TempDir()}
		s.check(os.WriteFile(filepath.Join(s.dir, "m.malm"), []byte("param a = 1; var x <= 4; minimize x^2; x >= a"), 0o666))
		s.run("export", "m.malm", "m.nl")
		reader, pipe, err := os.Pipe()
		s.check(err)
		s.check(reader.Close())
		cmd := exec.CommandContext(t.Context(), "malm", strings.Fields(tc.command)...)
		cmd.Dir, cmd.Stdout, cmd.Stderr = s.dir, pipe, pipe
		if tc.files == "stdout" {
			file, err := os.Create(filepath.Join(s.dir, "stdout"))
			s.check(err)
			t.Cleanup(func() { s.check(file.Close()) })
			cmd.Stdout = file
		}
		if status, err := statusOf(cmd.Run()); err != nil || status != tc.status {
			t.Errorf("%s: exit status %d, %v; want %d", tc.command, status, err, tc.status)
		}
		s.check(pipe.Close())
		for file := range strings.FieldsSeq(tc.files) {
			if info, err := os.Stat(filepath.Join(s.dir, file)); err != nil || info.Size() == 0 {
				t.Errorf("%s: %s is empty or missing", tc.command, file)
			}
		}
	}
}

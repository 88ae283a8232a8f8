package modelfile

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/malm-solver/malm/internal/input/lang"
	"github.com/malm-solver/malm/internal/nlp"
)

// longChain returns a model with n variables. At its start the objective is n, and each row is off by 2.
func longChain(t *testing.T, n string) Spec {
	t.Helper()
	const text = "param n; var x[1..n] guess 2; c[i in 1..n-1]: x[i]*x[i+1] = 2; minimize sum(i in 1..n, (x[i] - 1)^2)"
	path := filepath.Join(t.TempDir(), "chain.malm")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return Spec{File: path, Sets: []lang.Set{{Name: "n", Value: n}}}
}

func cancelled() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	return ctx
}

func TestReadingIsCancelled(t *testing.T) {
	nl := filepath.Join(t.TempDir(), "long.nl")
	header := "g3 1 1 0\n1 0 1 0 0\n0 1\n0 0\n0 1 0\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n0 0 0 0 0\n"
	if err := os.WriteFile(nl, []byte(header+"O0 0\no54\n2000000\n"+strings.Repeat("v0\n", 2_000_000)+"b\n3\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, spec := range []Spec{longChain(t, "2000000"), {File: nl}} {
		if _, err := LoadContext(cancelled(), spec); !errors.Is(err, ErrStopped) {
			t.Errorf("%s: got %v, want an interruption", spec.File, err)
		}
	}
}

func TestStoppedCompilingGivesTheStart(t *testing.T) {
	for want, limit := range map[nlp.Status]time.Duration{nlp.Interrupted: 0, nlp.Limit: time.Nanosecond} {
		spec, ctx := longChain(t, "40001"), t.Context()
		if spec.Options.Settings.TimeLimit = limit; limit == 0 {
			ctx = cancelled()
		}
		j, err := Load(spec)
		if err != nil {
			t.Fatal(err)
		}
		r, err := j.Solve(ctx, Run{})
		if err != nil {
			t.Fatal(err)
		}
		if r.Status != want || r.Objective != 40001 || !(r.Violation > 399.999 && r.Violation < 400.001) || !strings.Contains(r.Message, "being compiled") {
			t.Errorf("got %v: %s; want %v at the start", r.Status, r.Message, want)
		}
		if err := r.WriteJSON(io.Discard); err != nil {
			t.Error(err)
		}
	}
}

package render

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/output/result"
)

func TestProgressInALogIsRare(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		p := NewProgress(&log)
		for i := range 25 {
			if i == 15 {
				p.Mesh(result.Refinement{Elements: 8, Residual: 0.01})
			}
			p.Iteration(nlp.Iteration{Number: i, Objective: 2.5, Infeasibility: 1, Optimality: 0.1})
			time.Sleep(time.Second)
		}
		p.Close()
		want := "10 s  iteration 10  objective 2.5  violation 1.0e+00  optimality 1.0e-01\n" +
			"20 s  mesh 2 (the last: 8 elements, residual 1.0e-02)  iteration 20  objective 2.5  violation 1.0e+00  optimality 1.0e-01\n"
		if log.String() != want {
			t.Errorf("got\n%swant\n%s", &log, want)
		}
	})
}

func TestBarOnATerminalIsRedrawnAndErased(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		b := NewBar(&out, 2, 8)
		b.line.screen, b.line.due = screen{live: true, width: 80}, time.Now().Add(quietStart)
		b.Show(3, "too early to show")
		time.Sleep(4 * time.Second)
		b.Show(4, "job 7")
		b.Close()
		// Two cases took 4 s, and four are left.
		want := eraseTheLine + "████████████░░░░░░░░░░░░  4 of 8 cases, 4 s, about 8 s left, job 7" + eraseTheLine
		if out.String() != want {
			t.Errorf("got %q; want %q", &out, want)
		}
	})
}

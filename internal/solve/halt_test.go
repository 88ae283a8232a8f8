package solve

import (
	"context"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/nlp"
)

func TestStoppedOrderingGivesTheStart(t *testing.T) {
	const n = 20_000
	for _, want := range []nlp.Status{nlp.Interrupted, nlp.Limit} {
		m := model.New()
		for i, last := 0, m.AddVar("x", math.Inf(-1), math.Inf(1), 0); i < n; i++ {
			x := m.AddVar("x", math.Inf(-1), math.Inf(1), 0)
			m.AddRow("link", model.Function{Expr: m.Graph.Binary(expr.Mul, last, x)}, 1, 1, 0)
			last = x
		}
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		o := Options{AsWritten: true, Once: ctx, OnCompiled: cancel}
		if want == nlp.Limit {
			const limit = 300 * time.Millisecond
			o.Settings.TimeLimit, o.OnCompiled = limit, func() { time.Sleep(limit) }
		}
		s, err := New(m, o)
		if err != nil {
			t.Fatal(err)
		}
		got, err := s.Solve(ctx, nlp.Point{X: make([]float64, n+1)})
		// On a slow machine the limit may come while compiling.
		if err != nil || got.Status != want || !strings.Contains(got.Reason, "still being") || got.Violation != math.Sqrt(n) {
			t.Errorf("got %v, %q, violation %g, error %v; want %v at the start", got.Status, got.Reason, got.Violation, err, want)
		}
	}
}

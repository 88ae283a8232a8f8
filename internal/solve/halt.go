package solve

import (
	"context"
	"math"
	"time"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve/rewrite"
	"github.com/malm-solver/malm/internal/system/memory"
)

// checkMemory refuses a problem for which a method would lack room. The factors are
// predicted later, once they have been ordered.
func checkMemory(p *nlp.Problem) error {
	// A little more than the first steps of the default method take, for each variable or row and for each derivative.
	const perUnknown, perEntry = 400, 45
	n, m := p.Size()
	return memory.Check("solving the model", perUnknown*int64(n+m)+perEntry*int64(len(p.Jacobian.Index)+len(p.Hessian.Index)))
}

// mustStop reports whether the one solve of a Solver with Options.Once has been cancelled or is out of time.
func (s *Solver) mustStop() bool {
	return s.options.Once.Err() != nil || !s.deadline.IsZero() && time.Now().After(s.deadline)
}

// preparing returns a context that ends when mustStop says so, if p is large enough to be slow to order.
// Any other goes on to its method, which gives a fuller answer.
func (s *Solver) preparing(p *nlp.Problem) (context.Context, context.CancelFunc) {
	const quickEntries = 50_000
	switch {
	case s.options.Once == nil || len(p.Jacobian.Index)+len(p.Hessian.Index) < quickEntries:
		return context.Background(), func() {}
	case s.deadline.IsZero():
		return s.options.Once, func() {}
	}
	return context.WithDeadline(s.options.Once, s.deadline)
}

// halted stands for a model whose preparing was stopped. Its answer is the start.
type halted struct {
	model  *model.Model
	ctx    context.Context //nolint:containedctx // that of Options.Once
	reason string
}

func (h halted) Solve(_ context.Context, start rewrite.Start) (*rewrite.Answer, error) {
	n, m := len(h.model.Lower), len(h.model.Rows)
	a := &rewrite.Answer{Solution: nlp.Solution{
		Point: nlp.Point{X: start.X, Lambda: make([]float64, m), Z: make([]float64, n)}, Rows: make([]float64, m),
		Status: nlp.Interrupted, Optimality: math.Inf(1), Reason: h.reason,
	}}
	if h.ctx.Err() == nil {
		a.Status, a.OutOfTime = nlp.Limit, true
	}
	reading := rewrite.NewReading(h.model)
	reading.Describe(&a.Solution)
	a.X = reading.X
	return a, nil
}

// declined stands for a presolved problem whose preparing was stopped. The whole one then gives the answer.
type declined struct{}

func (declined) Solve(context.Context, rewrite.Start) (*rewrite.Answer, error) {
	return &rewrite.Answer{Solution: nlp.Solution{Status: nlp.Failed}}, nil
}

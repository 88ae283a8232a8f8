package control

import (
	"cmp"
	"math"
	"runtime/debug"

	"github.com/malm-solver/malm/internal/control/estimate"
	"github.com/malm-solver/malm/internal/control/poly"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/control/transcription"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
	"github.com/malm-solver/malm/internal/system/stopwatch"
)

// The first barrier parameter of a solve. It applies to each of many bounds on an
// element, so the usual 0.1 would outweigh the cost.
const (
	coldMu      = 1e-3
	savedMu     = 1e-6
	warmMu      = 3  // times the tolerance
	warmBarrier = 10 // the same for all the bounds of an element together, should the solve end at that μ
)

// Along a valley in which the cost hardly changes, the solver may creep for hundreds of steps. A solve
// therefore ends after creepingSteps that gain little within creepingTol times its tolerance. The cost is
// then taken to be creepingReach times as far from its least as it has moved in those steps.
const creepingTol, creepingSteps, creepingReach = 2000, 20, 5

// request says what to solve on one mesh.
type request struct {
	transcription.Spec
	multipliers *transcription.Multipliers // from any mesh; nil for a cold start
	tol         float64
	patience    int // the most iterations; 0 for all that are left

	extends bool // the mesh refines one that has an estimate
	held    bool // the tether is as slack as the solver can bear
	plain   bool // the penalty is not centred on the multipliers
	saved   bool // the start is an earlier solution, without its multipliers
	moved   bool // the parameters have changed since the multipliers were found
}

// program is a transcription, compiled and analysed.
type program struct {
	*transcription.Transcription
	solver *solve.Solver
	costs  []float64 // of the iterates of the last solve
	cutoff int       // if positive, the iterations after which a solve is given up
}

// compile transcribes a request, and prepares to solve it.
func (ef *effort) compile(q request, sc *trajectory.Scheme) (*program, error) {
	settings := ef.settings.NLP
	began := settings.Timing.Now()
	collectIfLarge(q, sc)
	p := &program{Transcription: transcription.New(q.Spec, sc, false)}
	p.PinEnds()
	p.BarrierWeight = p.BarrierWeights()
	settings.Timing.Since(stopwatch.Compiling, began)
	if err := ef.abandoned(q); err != nil {
		return nil, err
	}
	var err error
	p.solver, err = solve.New(p.Model, solve.Options{
		Method: ef.settings.Method, Settings: ef.nlpSettings(q, p), AsWritten: !q.From.Plan.HasKinks(),
		OnCompiled: func() {
			p.Graph, p.Rows = nil, nil // larger than their compiled form, and needed no more
			collectIfLarge(q, sc)
		},
	})
	return p, cmp.Or(err, ef.abandoned(q))
}

// abandoned returns the context's error, if there is an earlier solution to fall back on.
func (ef *effort) abandoned(q request) error {
	if q.multipliers == nil {
		return nil
	}
	return ef.ctx.Err()
}

// collectIfLarge frees the last step's garbage before a large transcription takes its
// next share of memory. Left to its own pace, the collector lets the heap double first.
func collectIfLarge(q request, sc *trajectory.Scheme) {
	const large = 200_000 // coefficients, and their uses in point values
	if (q.From.Elements()*len(sc.Fields)+len(q.From.Plan.Derived))*(sc.Degree+1) > large {
		debug.FreeOSMemory()
	}
}

// nlpSettings returns the user's settings, adjusted to a scaled transcription and to what is left of the limits.
func (ef *effort) nlpSettings(q request, p *program) nlp.Settings {
	s := ef.settings.NLP.Within(min(ef.iterationsLeft(), cmp.Or(q.patience, math.MaxInt)), ef.deadline)
	s.Scaling, s.Tol = nlp.ScaleNone, q.tol
	switch {
	case q.moved:
		s.MuInit = 0 // the solver sees best how far the solution has moved
	case q.multipliers != nil:
		// The modes that the multipliers lack make the start look worse than it is.
		s.MuInit = q.tol * min(warmMu, warmBarrier/p.BoundsPerElement())
	case q.saved:
		s.MuInit = savedMu
	default:
		s.MuInit = cmp.Or(s.MuInit, coldMu)
	}
	s.DependentRows = true
	if q.multipliers != nil && ef.settings.Elements == 0 && !q.From.Plan.IsFlat() {
		s.AcceptableTol, s.AcceptableIter = cmp.Or(s.AcceptableTol, creepingTol*q.tol), cmp.Or(s.AcceptableIter, creepingSteps)
	}
	observe := s.OnIteration
	s.OnIteration = func(it nlp.Iteration) bool {
		it.Number, it.Objective = it.Number+ef.iterations, p.Cost(it.Objective)
		p.costs = append(p.costs, it.Objective)
		return (observe == nil || observe(it)) && (p.cutoff == 0 || len(p.costs) <= p.cutoff)
	}
	return s
}

// solve solves a request on its mesh, and measures the result.
func (ef *effort) solve(q request, sc *trajectory.Scheme) (*stage, error) {
	p, err := ef.compile(q, sc)
	if err != nil {
		return nil, err
	}
	start := nlp.Point{X: p.Start}
	switch {
	case q.multipliers != nil:
		start = p.WarmStart(q.multipliers)
		if !q.plain {
			p.Centre(q.multipliers)
		}
	case q.saved:
		start.Lambda = make([]float64, len(p.Omega)) // any multipliers keep the start from being pushed off its bounds
	}
	return ef.run(p, q, &start)
}

// run solves a program from a point, and leaves the solution there.
func (ef *effort) run(p *program, q request, point *nlp.Point) (*stage, error) {
	p.costs = p.costs[:0]
	solution, err := p.solver.Solve(ef.ctx, *point)
	if err != nil {
		return nil, err
	}
	*point = solution.Point
	ef.iterations += solution.Iterations
	p.Unpin(solution.Point)
	s := &stage{
		request: q, scheme: p.Scheme, trajectory: p.Trajectory(solution.X), change: math.NaN(), drift: math.NaN(), stateError: math.NaN(),
		status: solution.Status, reason: solution.Reason, iterations: solution.Iterations,
		variables: len(solution.X), rows: len(solution.Rows),
	}
	s.duals = p.MultipliersOf(solution.Point, s.trajectory)
	s.after = q.Sizes.Along(s.trajectory, p.Scheme)
	s.Errors = estimate.Measure(s.trajectory, p.Scheme, s.after, p.Omegas)
	if !q.From.Plan.IsFlat() {
		s.Bias, s.Barrier = p.CostErrors(&solution.Solution)
		if last := p.costs[max(0, len(p.costs)-creepingSteps):]; s.status == nlp.Acceptable && len(last) > 0 {
			s.creep = creepingReach * math.Abs(last[len(last)-1]-last[0])
		}
		s.Restraint = p.Restraint(&solution.Solution)
		s.AddPrices(p.Prices(&solution.Solution))
	}
	return s, nil
}

func norm(v []float64) float64 { return math.Sqrt(poly.Dot(v, v)) }

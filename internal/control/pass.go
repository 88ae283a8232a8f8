package control

import (
	"cmp"
	"errors"
	"math"
	"runtime/debug"

	"github.com/malm-solver/malm/internal/control/estimate"
	"github.com/malm-solver/malm/internal/control/mesh"
	"github.com/malm-solver/malm/internal/control/poly"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/control/transcription"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
	"github.com/malm-solver/malm/internal/system/memory"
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

// slowToMeasure is the number of variables from which the errors of a mesh take a tenth of a second or so.
const slowToMeasure = 100_000

// request says what to solve on one mesh.
type request struct {
	transcription.Spec
	multipliers *transcription.Multipliers // from any mesh; nil for a cold start
	tol         float64
	patience    int // the most iterations; 0 for all that are left
	leash       leash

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

// errStopped says that the time ran out, or the solve was interrupted, before a mesh had a result.
var errStopped = errors.New("stopped")

// compile transcribes a request, and prepares to solve it. If that is for one solve only, it
// counts against the time limit, and may end in errStopped.
func (ef *effort) compile(q request, sc *trajectory.Scheme, once bool) (*program, error) {
	settings, stop := ef.settings.NLP, func() bool { return once && ef.mustStop() }
	began := settings.Timing.Now()
	collectIfLarge(q, sc)
	p := &program{Transcription: transcription.NewUnless(q.Spec, sc, stop)}
	if p.Transcription == nil {
		return nil, errStopped
	}
	p.PinEnds()
	p.BarrierWeight = p.BarrierWeights()
	settings.Timing.Since(stopwatch.Compiling, began)
	o := solve.Options{
		Method: ef.settings.Method, Settings: ef.nlpSettings(q, p), AsWritten: !q.From.Plan.HasKinks(),
		OnCompiled: func() {
			p.Graph, p.Rows = nil, nil // larger than their compiled form, and needed no more
			collectIfLarge(q, sc)
		},
	}
	if once {
		o.Once = ef.ctx
	}
	var err error
	if p.solver, err = solve.New(p.Model, o); err == nil && stop() {
		err = errStopped
	}
	return p, err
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
		return (observe == nil || observe(it)) && (p.cutoff == 0 || len(p.costs) <= p.cutoff) && !q.leash.isTorn(p.costs)
	}
	return s
}

// solve solves a request on its mesh, and measures the result.
func (ef *effort) solve(q request, sc *trajectory.Scheme) (_ *stage, err error) {
	defer memory.Catch(&err, meshWork(q.From.Elements()))
	if ef.mustStop() {
		return nil, errStopped
	}
	if err := checkMesh(q.From.Plan, sc, q.From.Elements()); err != nil {
		return nil, err
	}
	p, err := ef.compile(q, sc, true)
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
	if !solution.Status.OK() && len(solution.X) > slowToMeasure && ef.best != nil && ef.best.converged() && ef.mustStop() {
		return nil, errStopped // the result will be the earlier one
	}
	p.Unpin(solution.Point)
	s := &stage{
		request: q, scheme: p.Scheme, trajectory: p.Trajectory(solution.X), change: math.NaN(), drift: math.NaN(), stateError: math.NaN(),
		status: solution.Status, reason: solution.Reason, iterations: solution.Iterations,
		variables: len(solution.X), rows: len(solution.Rows),
	}
	if s.status == nlp.Interrupted && q.leash.isTorn(p.costs) {
		s.status, s.abandoned = nlp.Limit, true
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

// unstarted returns the stage of a request whose solve was stopped before it began. It is on a coarse
// mesh if its own would be slow to measure.
func (ef *effort) unstarted(q request, sc *trajectory.Scheme) *stage {
	s := &stage{request: q, scheme: sc, trajectory: q.From, change: math.NaN(), drift: math.NaN(), stateError: math.NaN(), status: nlp.Limit}
	if ef.stopped() == interrupted {
		s.status = nlp.Interrupted
	}
	if s.variables, s.rows = transcription.Size(q.From.Plan, sc, q.From.Elements()); s.variables > slowToMeasure {
		s.trajectory = q.From.Moved(mesh.Divide(q.From.Plan.Breaks, mesh.FirstElements), sc)
	}
	s.after = q.Sizes.Along(s.trajectory, sc)
	s.Errors = estimate.MeasureStart(s.trajectory, sc, s.after, q.SoftOmegas())
	return s
}

func norm(v []float64) float64 { return math.Sqrt(poly.Dot(v, v)) }

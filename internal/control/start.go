package control

import (
	"math"
	"slices"

	"github.com/malm-solver/malm/internal/control/mesh"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/control/simulate"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/control/transcription"
	"github.com/malm-solver/malm/internal/nlp"
)

// A simulation that only starts a solve is rough, and not worth many steps.
const (
	roughTolerance = 1e-3
	roughSteps     = 2000
)

// The guess takes the mesh of the simulation if that has a layer, with elements so much shorter, and is not too large.
const layerShare, layerElements = 0.05, 200

// mostGuessed is the number of elements that does for any guess. A finer first mesh takes it from there,
// since the guess and its sizes cannot be interrupted.
const mostGuessed = 20_000

// start is a trajectory from which a sequence may begin, on its first mesh.
type start struct {
	*trajectory.Trajectory
	sizes *trajectory.Sizes
	saved bool // it is an earlier solution
}

// guessed returns the start that the guesses give, or saved samples in their place.
func (ef *effort) guessed(pl *problem.Plan, saved *trajectory.Samples) (start, error) {
	sc := ef.settings.scheme(pl, ef.settings.Transcription)
	return ef.guessedOn(pl, ef.firstMesh(pl, sc, saved), saved)
}

func (ef *effort) guessedOn(pl *problem.Plan, nodes []float64, saved *trajectory.Samples) (start, error) {
	sc := ef.settings.scheme(pl, ef.settings.Transcription)
	t, err := trajectory.Guess(pl, nodes, sc, saved)
	if err != nil {
		return start{}, err
	}
	return start{t, trajectory.GuessedSizes(t, sc), saved.Covers(pl.Problem)}, nil
}

// firstMesh returns the mesh on which to begin.
func (ef *effort) firstMesh(pl *problem.Plan, sc *trajectory.Scheme, saved *trajectory.Samples) []float64 {
	switch s := &ef.settings; {
	case s.isSingle():
		return pl.Uniform(min(s.Elements, mostGuessed))
	case s.FirstElements > 0:
		return mesh.Divide(pl.Breaks, min(s.FirstElements, mostGuessed))
	case saved.HasMesh():
		return mesh.Coarsened(pl.Breaks, saved.MeshFor(pl))
	}
	return trajectory.Carrying(pl, mesh.Divide(pl.Breaks, mesh.FirstElements), sc, saved)
}

// simulator returns nil if the settings or the limits leave no room for a simulation.
func (ef *effort) simulator(guess start) *simulate.Simulator {
	if ef.settings.isSingle() || ef.iterationsLeft() == 0 || ef.mustStop() {
		return nil
	}
	return simulate.New(guess.Trajectory, ef.settings.scheme(guess.Plan, ef.settings.Transcription), guess.sizes)
}

// starts returns the guess and, if the equations can be integrated, their solution under the
// guessed controls. The more promising comes first.
func (ef *effort) starts(guess start, simulator *simulate.Simulator) []start {
	if simulator == nil || guess.saved {
		return []start{guess}
	}
	simulated, ok := ef.simulated(guess, simulator)
	if !ok && slices.Contains(guess.Statics, 0) {
		// A parameter of 0, such as a volume, may leave nothing of its equation.
		return []start{ef.scattered(guess, 0), guess}
	} else if !ok {
		return []start{guess}
	}
	if mesh.ShortestOf(simulated.Nodes) < layerShare*mesh.ShortestOf(guess.Nodes) && simulated.Elements() < layerElements {
		guess.Trajectory = guess.Moved(simulated.Nodes, ef.settings.scheme(guess.Plan, ef.settings.Transcription))
	}
	if simulator.IsInitialValueProblem() || ef.prefers(simulated, guess) {
		return []start{simulated, guess}
	}
	return []start{guess, simulated}
}

// simulated returns the start that a rough simulation gives, if it reaches the end.
func (ef *effort) simulated(guess start, simulator *simulate.Simulator) (start, bool) {
	run := simulator.March(simulate.Request{
		Nodes: guess.Nodes, Tolerance: roughTolerance, MaxSteps: roughSteps + 2*len(guess.Nodes), Stop: ef.mustStop,
	})
	if run.Outcome != simulate.Finished {
		return start{}, false
	}
	nodes, sc := run.Nodes, ef.settings.scheme(guess.Plan, ef.settings.Transcription)
	if ef.settings.FirstElements > 0 {
		nodes = guess.Nodes
	}
	ef.obeyable = ef.obeyable || !simulator.Surplus && run.WithinBounds(roughTolerance)
	t := run.Moved(nodes, sc).Confined()
	return start{Trajectory: t, sizes: guess.sizes.ForStart(t, sc)}, true
}

// prefers reports whether a simulation is a better start than the guess: it has not exploded, it
// comes near the point conditions, and the model does not say where its states go.
func (ef *effort) prefers(simulated, guess start) bool {
	const exploded, near = 1e7, 0.1
	pl := guess.Plan
	for v, f := range pl.Guesses {
		if simulated.sizes.Variables[v] > exploded*guess.sizes.Variables[v] || f != nil && guess.IsState(v) && f.Has(pl.TimeSymbol) {
			return false
		}
	}
	symbols := simulated.StaticSymbols(ef.settings.scheme(pl, ef.settings.Transcription))
	for k, r := range pl.Points {
		if r.Omega == 0 && !(math.Abs(nlp.Excess(r.Eval(symbols, pl.Params), r.Lower, r.Upper)) <= near*guess.sizes.Points[k]) {
			return false
		}
	}
	return true
}

// resumed returns a start on a new first mesh at a trajectory, which may be of another plan of the same problem.
func (ef *effort) resumed(pl *problem.Plan, t *trajectory.Trajectory) start {
	return ef.resumedFrom(pl, t.Samples(), t)
}

// resumedFrom is resumed for samples that were made of t.
func (ef *effort) resumedFrom(pl *problem.Plan, samples *trajectory.Samples, t *trajectory.Trajectory) start {
	sc := ef.settings.scheme(pl, ef.settings.Transcription)
	samples.Mesh = nil
	again, err := trajectory.Guess(pl, ef.firstMesh(pl, sc, samples), sc, samples)
	if err != nil {
		again = t.Under(pl) // it is not finite, and the solver will say where
	}
	return start{Trajectory: again, sizes: ef.guess.sizes.ForStart(again, sc)}
}

// scattered returns one of many other starts, with other controls and static unknowns.
func (ef *effort) scattered(guess start, number int) start {
	sc := ef.settings.scheme(guess.Plan, ef.settings.Transcription)
	t := guess.Moved(guess.Nodes, sc).Scattered(number, sc, guess.sizes)
	other := start{Trajectory: t, sizes: guess.sizes.ForStart(t, sc)}
	if simulator := ef.simulator(other); simulator != nil {
		if simulated, ok := ef.simulated(other, simulator); ok {
			return simulated
		}
	}
	return other
}

// firstRequest returns the request with which a sequence begins.
func (sq *sequence) firstRequest(from start) request {
	q := request{
		Spec: transcription.Spec{From: from.Moved(sq.firstRung(from), sq.Scheme), Sizes: from.sizes, PathOmega: firstOmega},
		tol:  firstTol, patience: meshPatience, saved: from.saved,
	}
	if from.Plan.HasObstacles() && !from.saved {
		q.From = q.From.Tilted(sq.Scheme, q.Sizes)
	}
	if sq.hasty {
		q.patience = warmPatience
	}
	switch s := &sq.settings; {
	case s.isSingle():
		q.tol, q.patience = s.NLP.WithDefaults().Tol, 0
	case from.saved && s.Elements == 0 && s.Start.HasMesh():
		q.PathOmega, q.tol = min(q.PathOmega, s.Accuracy), min(q.tol, s.Accuracy/100)
	case s.Elements > 0 || s.FirstElements > 0:
	case sq.rigid:
		q.From = q.From.Graded(sq.Scheme)
	case from.Plan.HasTargets():
		q.From = q.From.Paced(sq.Scheme)
	}
	return q
}

// firstRung returns the mesh of a start, or on the way to a fixed mesh the coarsest uniform
// one that does the start justice.
func (sq *sequence) firstRung(from start) []float64 {
	n, needed := sq.settings.Elements, from.Elements()
	switch {
	case sq.settings.isSingle() && n > mostGuessed:
		return from.Plan.Uniform(n)
	case n == 0 && sq.settings.FirstElements > max(mostGuessed, needed):
		return mesh.Divide(from.Plan.Breaks, sq.settings.FirstElements)
	case n == 0 || sq.settings.isSingle():
		return from.Nodes
	case sq.settings.FirstElements > 0:
		return from.Plan.Uniform(min(n, sq.settings.FirstElements))
	case needed <= mesh.FirstElements:
		needed = min(mesh.FirstElements/2+1, n/2)
	default:
		needed *= 2 // since they are placed where they are needed, and these are not
	}
	return from.Plan.Uniform(nextUniform(max(0, needed-1), n))
}

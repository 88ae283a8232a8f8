package barrier

import (
	"github.com/malm-solver/malm/internal/nlp"
)

// engine is the set of parts that every mode drives. Each part owns its state, and refers
// only to parts listed before it.
type engine struct {
	settings *nlp.Settings
	it       *iterate      // the point, its derivatives and its errors
	filter   *filter       // the pairs of cost and infeasibility to improve on
	mu       *muRule       // the barrier parameter
	sub      *subproblem   // ρ and λ̂: the equations that a step is taken on
	newton   *newton       // the step
	search   *filterSearch // its acceptance by the filter
	descent  *meritSearch  // or by the augmented Lagrangian
	scaler   *scaler       // the units
	ledger   *ledger       // limits, callbacks and the best point
	stop     *termination  // the verdict
}

// newEngine makes room for everything but the Newton matrix.
func newEngine(f *form, settings *nlp.Settings) *engine {
	it, filter := newIterate(f, settings.History), newFilter()
	mu := &muRule{it: it, filter: filter, settings: settings}
	sub := newSubproblem(it, mu)
	newton := newNewton(sub, settings)
	ledger := &ledger{it: it, mu: mu, settings: settings}
	scaler := newScaler(newton)
	return &engine{
		scaler:   scaler,
		settings: settings, it: it, filter: filter, mu: mu, sub: sub, newton: newton, ledger: ledger,
		search:  &filterSearch{it: it, mu: mu, sub: sub, newton: newton, filter: filter, settings: settings},
		descent: &meritSearch{it: it, mu: mu, sub: sub, newton: newton},
		stop:    &termination{it: it, mu: mu, scaler: scaler, newton: newton, ledger: ledger, settings: settings, pull: newton.rhs[:f.n]},
	}
}

// newFittedEngine also chooses the variables' units for a cold start from a guess.
func newFittedEngine(f *form, settings *nlp.Settings, guess []float64) *engine {
	e := newEngine(f, settings)
	e.it.setOrigin(guess)
	e.scaler.startAfresh()
	e.scaler.chooseForVariables(nil)
	return e
}

package lang

import (
	"fmt"
	"math"

	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/model/expr"
)

const timeHint = "a control model declares its time, as in time t in [0, 10]"

// dynamics is what the builder knows of a control model.
type dynamics struct {
	time       *word // nil until it is declared
	timeAt     offset
	start, end value
	during     problem.Window // of the constraint that is being built
	takenAt    map[int]offset // the place of each point value, by its symbol, if there are phases

	trajectories map[expr.ID]string  // the names of states and controls
	rates        map[expr.ID]expr.ID // the state that is the derivative of a state, where there is one

	// orders has the highest derivative taken of each state, if above the first. Such
	// a state is declared with its lower derivatives as states of their own, so a model
	// that turns out to have any is built a second time.
	orders map[string]int

	plots
}

func newDynamics(orders map[string]int) dynamics {
	return dynamics{
		trajectories: map[expr.ID]string{}, rates: map[expr.ID]expr.ID{}, orders: orders, takenAt: map[int]offset{},
		plots: plots{points: map[expr.ID]sample{}, measured: map[[2]string][]point{}},
	}
}

func (b *builder) declareTime(d *declaration) {
	if b.time != nil {
		fail(d.name.at, fmt.Sprintf("the model has a time already, on line %d", b.lineOf(b.timeAt)), "")
	}
	b.listTimes(d.times)
	b.time, b.timeAt = d.name.word, d.name.at
	b.Control.TimeName = b.time.text
	b.define(d.name, timeSymbol).append(single(value{id: b.Control.Time(), uses: onTime}))
}

func (b *builder) declareTrajectory(d *declaration) {
	if !b.hasTime {
		fail(d.name.at, fmt.Sprintf("%v is %s, but the model has no time", d.name, d.kind.noun()), timeHint)
	}
	b.countAhead(d.ranges, b.trajectoryCount)
	b.declareArray(d, &b.trajectoryCount, func() shaped {
		name := b.elementName(d.name.word.text)
		lower, upper := b.bounds(d, name)
		guess := problem.NoGuess
		if d.guess != nil {
			guess = b.operand(b.attribute(d, d.guess, aGuessInTime), d.guess.at)
		}
		b.countInPhases(problem.Window{}, d.name.at)
		id := pick(d.kind == stateSymbol, b.Control.AddState, b.Control.AddControl)(name, lower, upper, guess)
		b.trajectories[id] = name
		b.hold(d)
		b.addRates(id, b.orders[name]-1, d.name.at)
		return single(value{id: id, uses: onTrajectory})
	})
}

// addRates makes so many derivatives of a state into states, named by their primes.
func (b *builder) addRates(state expr.ID, count int, at offset) {
	for range count {
		name := b.trajectories[state] + "'"
		b.trajectoryCount.take(1, at)
		b.countInPhases(problem.Window{}, at)
		rate := b.Control.AddState(name, math.Inf(-1), math.Inf(1), problem.NoGuess)
		derivative, _ := b.Control.Derivative(state)
		b.Control.Constrain("the definition of "+name, b.graph.Binary(expr.Sub, derivative, rate), 0, 0, 0)
		b.trajectories[rate], b.rates[state] = name, rate
		state = rate
	}
}

func (b *builder) derivative(n *node) shaped {
	order, of := 0, n
	for ; of.kind == primeNode; of = &of.args[0] {
		order++
	}
	b.steps.used += functionSteps
	x := b.expand(of, anywhere)
	switch {
	case x.array != nil && x.uses&onTrajectory == 0:
		fail(n.at, fmt.Sprintf("a prime is a derivative in time, but %v is not a state", n.root()), "a vector or a matrix is turned by transpose("+n.root().text+")")
	case !b.hasTime:
		fail(n.at, "a prime is a derivative in time, but the model has no time", timeHint)
	}
	return b.each(x, n.at, func(v value) value { return b.rate(v, order, n) })
}

// rate returns a derivative of a state. n is the reference to it.
func (b *builder) rate(v value, order int, n *node) value {
	if _, isState := b.Control.Derivative(b.node(v)); !isState {
		fail(n.at, fmt.Sprintf("%v is not a state, so it has no derivative", n.root()), pick(v.uses&onTrajectory != 0 && n.root().symbol.kind == letSymbol,
			"write out the derivative of the expression, or declare a state that equals it", "declare it with state"))
	}
	if name := b.trajectories[v.id]; order > max(b.orders[name], 1) {
		b.orders[name] = order
	}
	for range order {
		rate, isState := b.rates[v.id]
		if !isState {
			v.id, _ = b.Control.Derivative(v.id)
			break
		}
		v.id = rate
	}
	return v
}

// pointValue expands x(T), the value of something at one time. x(t) is just x.
func (b *builder) pointValue(n *node) shaped {
	callee := &n.args[0]
	if s := callee.root().symbol; s != nil && s.kind != dataSymbol && !s.varies() {
		fail(n.at, fmt.Sprintf("%v is %s, not a function", callee.root(), s.kind.noun()),
			pick(callee.kind == nameNode && s.rank() > 0, "an index goes in square brackets", "a product needs *"))
	}
	v := b.expand(callee, anywhere)
	if v.uses&varying == 0 {
		return v
	}
	when := &arguments(n, 1, callee.root().text+"(0), with one time")[0]
	if b.isTime(when) {
		return v
	}
	side := problem.Either
	if when.kind == sideNode {
		side, when = pick(when.link == plus, problem.After, problem.Before), &when.args[0]
	}
	times := b.expand(when, aTime)
	if v.array != nil && times.array != nil {
		b.fail(when.at, fmt.Sprintf("%v is %v, so it takes one time", callee.root(), v), "give it an index, or give the times one")
	}
	return b.pairwise(v, times, n.at, func(v, t value) value { return b.valueAt(v, t, side, when.at) })
}

// isTime reports whether n is the name of the time, or an argument that stands for it.
func (b *builder) isTime(n *node) bool {
	if n.kind != nameNode || n.word.symbol == nil {
		return false
	}
	s := n.word.symbol
	return s.kind == timeSymbol || s.kind == argumentSymbol && s.values[0].id == b.Control.Time()
}

// valueAt returns v at the time t.
func (b *builder) valueAt(v, t value, side problem.Side, at offset) value {
	if (v.uses|t.uses)&gaps != 0 {
		missing := absence(v, t)
		missing.uses = absent | onSummary
		return missing
	}
	if v.uses&varying == 0 {
		return v
	}
	b.checkInHorizon(t, at)
	b.summaries.take(1, at)
	id := b.point(v.id, b.operand(t, at), side, at)
	if side == problem.Either { // what stands beside a jump is its size, and no measurement
		b.notePoint(id, v, t)
	}
	return value{id: id, uses: onSummary}
}

func (b *builder) checkInHorizon(t value, at offset) {
	if b.time == nil || !t.isConstant() {
		return
	}
	slack := 1e-12 * max(math.Abs(b.start.number), math.Abs(b.end.number)) // for the rounding in 3 * 0.1
	switch {
	case b.start.isConstant() && t.number < b.start.number-slack:
		b.fail(at, fmt.Sprintf("the time %s is before the start, %s", show(t.number), show(b.start.number)), "")
	case b.end.isConstant() && t.number > b.end.number+slack:
		b.fail(at, fmt.Sprintf("the time %s is after the end, %s", show(t.number), show(b.end.number)), "")
	}
}

func (b *builder) integral(n *node) shaped {
	if !b.hasTime {
		fail(n.at, "an integral runs over the time, but the model has no time", timeHint)
	}
	args := arguments(n, pick(len(n.args) == 4, 3, 1), "integral(u^2), or integral(u^2, T1, T2) between two listed times")
	body, during := &args[0], problem.Window{}
	if len(args) == 3 {
		during = b.between(&args[1], &args[2])
	}
	return b.each(b.expand(body, anywhere), n.at, func(v value) value {
		b.summaries.take(1, n.at)
		b.countInPhases(during, n.at)
		return value{id: b.Control.IntegralOver(b.operand(v, body.at), during), uses: onSummary}
	})
}

package lang

import (
	"fmt"
	"math"
	"strings"

	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/system/source"
)

// builder expands the statements of a model, one by one, into a Program.
type builder struct {
	Program
	loader
	survey
	lexicon
	dynamics
	text  string
	graph *expr.Graph
	sets  overrides

	adjustables []string // the name of each parameter of the graph
	elements    []Param  // of the params that are watched

	meetings []*Comparison
	compared map[*node]*Comparison // by the place of their data

	variables, rows, entries, terms, steps quota
	trajectoryCount, summaries, phaseItems quota

	pace  pace
	loops loops
	stack []expr.ID // the terms of unfinished sums
	name  []byte    // room to spell the name of an element

	spreads map[*node]spread // of the present declaration
	tables  map[tableKey]*tabulated
	calls   calls

	datasets []*dataset
	missing  []missingCell

	outsideText bool // what is being expanded is not from the model's text
	statementAt offset
	objectiveAt offset // or -1
	labels      map[*word]offset
	unlabelled  lineCounter
	tableBytes  int64 // read so far
}

func newBuilder(l loader, path, text string, orders map[string]int) *builder {
	return &builder{
		Program:         Program{Files: []string{path}},
		loader:          l,
		lexicon:         lexicon{words: map[string]*word{}, limit: l.limits.names},
		dynamics:        newDynamics(orders),
		text:            text,
		variables:       quota{limit: l.limits.variables, what: "variables"},
		rows:            quota{limit: l.limits.rows, what: "constraints"},
		trajectoryCount: quota{limit: l.limits.trajectories, what: "states and controls"},
		summaries:       quota{limit: l.limits.summaries, what: "values at a time and integrals"},
		phaseItems:      quota{limit: l.limits.phaseItems, what: "states, controls, constraints, integrals and comparisons of times, each counted in all its phases"},
		entries:         quota{limit: l.limits.entries, what: "entries of params and lets"},
		terms:           quota{limit: l.limits.terms, what: "terms once it is expanded"},
		steps:           quota{limit: l.limits.steps, what: "operations once it is expanded"},
		loops:           loops{repeats: 1},
		spreads:         map[*node]spread{},
		tables:          map[tableKey]*tabulated{},
		compared:        map[*node]*Comparison{},
		objectiveAt:     -1,
		labels:          map[*word]offset{},
	}
}

// build reads the whole model.
func (b *builder) build(sets []Set) {
	b.pace.stop = b.stop
	b.survey = newSurvey(lexer{text: b.text}, b.limits, b.pace)
	if b.hasTime {
		b.Control = problem.New()
		b.graph = b.Control.Graph
	} else {
		b.Static = model.New()
		b.graph = b.Static.Graph
	}
	b.sets = b.newOverrides(sets)
	newParser(b.text, b.lexicon).statements(b.statement)
	b.checkOverridesUsed()
	switch {
	case b.hasTime && len(b.Control.Variables) == 0:
		fail(b.timeAt, "the model has a time, but no state or control", "declare them, as in state x and control u")
	case !b.hasTime && b.variables.used == 0:
		panic(abort{&source.Error{File: b.Files[0], Msg: "the model has no variables", Hint: "declare them, as in var x"}})
	}
	b.checkSides()
	b.finishSeries()
	b.warnOfGaps()
	b.remarkOnData()
}

func (b *builder) statement(s statement, at offset) {
	b.statementAt = at
	switch s := s.(type) {
	case []declaration:
		for i := range s {
			b.declare(&s[i])
		}
	case *dataStatement:
		b.declareData(s)
	case *objective:
		b.objective(s)
	case *constraint:
		b.constraint(s)
	}
}

// checkSize fails if the model has outgrown its limits.
func (b *builder) checkSize(at offset) {
	b.steps.expect(0, at)
	b.terms.expect(float64(b.graph.Len()), at)
	b.pace.reach(b.steps.used)
}

func (b *builder) objective(o *objective) {
	if b.objectiveAt >= 0 {
		fail(o.at, fmt.Sprintf("the model has an objective already, on line %d", b.lineOf(b.objectiveAt)), "add the two up, with weights")
	}
	b.objectiveAt = o.at
	id := b.operand(b.eval(&o.body, theObjective).withoutGaps(), o.body.at)
	b.checkSize(o.at)
	if b.hasTime {
		b.Control.Objective, b.Control.Maximize = id, o.maximize
	} else {
		b.Static.Objective.Expr, b.Static.Maximize = id, o.maximize
	}
}

func (b *builder) lineOf(at offset) int { return strings.Count(b.text[:at], "\n") + 1 }

// fail is for mistakes inside ranges: it adds the values of the indices.
func (b *builder) fail(at offset, msg, hint string) {
	var values []string
	for _, index := range b.loops.active() {
		if index.word != nil {
			values = append(values, fmt.Sprintf("%s = %d", index.word.text, index.value()))
		}
	}
	if values != nil {
		msg += " (with " + strings.Join(values, ", ") + ")"
	}
	fail(at, msg, hint)
}

// show writes a number as a model would.
func show(x float64) string {
	if math.IsInf(x, 0) {
		return pick(x > 0, "inf", "-inf")
	}
	return fmt.Sprintf("%.15g", x)
}

package transcription

import (
	"sort"

	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/solve/tangent"
)

// Parts says which variables and rows are the user's own.
func (tr *Transcription) Parts() *tangent.Mesh {
	pl := tr.From.Plan
	return &tangent.Mesh{
		FirstStatic: tr.static(0), Statics: len(pl.Unknowns), FirstPoint: tr.staticRow(0), Points: len(pl.Points),
		Gain: tr.costGain, Integral: pl.Reads(pl.Cost, problem.IntegralSymbol),
		Exact: func(row int) bool {
			e := sort.Search(tr.elements-1, func(e int) bool { return tr.firstSamples[e+1] > row })
			on := tr.pathsOn[e]
			i := on[sort.Search(len(on)-1, func(k int) bool { return tr.sample(on[k+1], e, 0) > row })]
			return pl.Paths[i].Penalised
		},
	}
}

// StaticUnits returns the unit of each static unknown.
func (tr *Transcription) StaticUnits() []float64 { return tr.staticUnits[:len(tr.From.Plan.Unknowns)] }

// RestoreOffset puts back into the objective the constant that was taken out of it.
func (tr *Transcription) RestoreOffset() {
	g := tr.Graph
	tr.Objective.Expr, tr.costOffset = g.Binary(expr.Add, tr.Objective.Expr, g.Const(tr.costOffset*tr.costGain)), 0
}

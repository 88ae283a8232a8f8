package main

import (
	"fmt"
	"math"

	"github.com/malm-solver/malm/internal/app/papers"
	"github.com/malm-solver/malm/internal/method/classic"
	"github.com/malm-solver/malm/internal/solve"
)

// A family is a test problem that depends on ω and on one more number.
type family struct {
	column, symbol string // of that number, in the reference table and in print
	build          func(omega, number float64) papers.Problem
	maxSteps       int // beyond which a run counts as not converged
}

// A table is one of the papers', whose cells hold several quantities.
type table struct {
	title  string
	cases  reference
	family *family
	grids  []grid
}

// A grid is one quantity of a table, by ω and the family's other number.
type grid struct {
	caption string
	method  string
	value   func(papers.Run) float64
	printed string // the column that holds the paper's value, if there is one
	count   bool   // the values are whole numbers
	loose   bool   // the paper measures something else, so a difference is not marked
}

const (
	directMethod = "A Direct Method for Solving Integral Penalty Transcriptions of Optimal Control Problems"
	modifiedALM  = "A Modified Augmented Lagrangian Method for Problems with Inconsistent Constraints"
)

func publishedTables() []table {
	onMesh := func(build func(float64, int) papers.Problem) func(omega, elements float64) papers.Problem {
		return func(omega, elements float64) papers.Problem { return build(omega, int(elements)) }
	}
	circle := &family{"eps", "ε", papers.Circle, 1000}
	singular := &family{"N", "N", onMesh(singularControl), 150}
	wedge := &family{"eps", "ε", papers.CircleInWedge, 1000}
	bounded := &family{"N", "N", onMesh(boundedControl), 500}

	distances := []grid{distance("eA", 0, math.Sqrt2), distance("eB", 1, 1)}
	residual := grid{caption: "r, the norm of the defect", method: classic.MALM, printed: "r_paper",
		value: func(r papers.Run) float64 { return math.Hypot(r.Residual, r.Violation) }}
	byDefault := grid{caption: "Iterations of the default method", method: solve.Default, value: steps, count: true}
	interior := []grid{interiorSteps(classic.MALM), interiorSteps(classic.QPM), byDefault}
	return []table{
		{directMethod + "\nTable I: two circles", circleSolutions, circle, distances},
		{"Table II: iterations on the two circles", circleIterations, circle,
			[]grid{paperSteps(classic.MALM, 0), paperSteps(classic.QPM, 0), byDefault}},
		{"Table III: singular control", singularSolutions, singular,
			[]grid{costGap("δJ, the cost less the least cost", singularCost, "dJ_paper"), residual}},
		{"Table IV: iterations on singular control", singularIterations, singular,
			[]grid{paperSteps(classic.MALM, 1), paperSteps(classic.QPM, 1), byDefault}},

		{modifiedALM + "\nTable I: two circles in a wedge", wedgeSolutions, wedge, distances},
		{"Table II: iterations on the circles in a wedge", wedgeIterations, wedge, interior},
		{"Table III: bounded control", boundedSolutions, bounded, []grid{
			costGap("δJ against the paper's least cost, which is too low", printedBoundedCost, "dJ_paper"),
			costGap("δJ against the true least cost", boundedCost, ""), residual}},
		{"Table IV: iterations on bounded control", boundedIterations, bounded, interior},
	}
}

func distance(name string, x1, x2 float64) grid {
	return grid{
		caption: fmt.Sprintf("%s, the distance from (%.4g, %.4g)", name, x1, x2), method: classic.MALM, printed: name + "_paper",
		value: func(r papers.Run) float64 { return math.Hypot(r.X[0]-x1, r.X[1]-x2) },
	}
}

func costGap(caption string, least float64, printed string) grid {
	return grid{caption: caption, method: classic.MALM, printed: printed,
		value: func(r papers.Run) float64 { return r.Objective - least }}
}

func steps(r papers.Run) float64 { return float64(r.Iterations) }

// paperSteps counts as the first paper does: it also counts the test that ends each
// subproblem, and in one table something more.
func paperSteps(method string, extra int) grid {
	caption := method + ": steps + subproblems"
	if extra > 0 {
		caption += fmt.Sprintf(" + %d", extra)
	}
	return grid{caption: caption, method: method, printed: method + "_paper", count: true,
		value: func(r papers.Run) float64 { return steps(r) + float64(r.Subproblems+extra) }}
}

func interiorSteps(method string) grid {
	return grid{caption: method + ": iterations of the default method over all subproblems (the paper's are Ipopt's)",
		method: method, printed: method + "_ipopt_iterations_paper", value: steps, count: true, loose: true}
}

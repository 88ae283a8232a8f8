package main

import (
	"math"

	"github.com/malm-solver/malm/internal/app/papers"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/malm-solver/malm"
)

// The least costs of the two control problems, before they are transcribed.
const (
	singularCost = -0.2569969625607 // π/√3 − (1 + π)/2
	boundedCost  = -7.532286231330  // D²/4 − 3D/2 − 5 − (ln 2)/2, with D = 2√2·artanh(1/√2)
	// printedBoundedCost is the paper's formula, which lies below the true minimum.
	printedBoundedCost = -7.5411600381
)

// gaussNodes is the number of quadrature nodes, and so of rows, in each element.
const gaussNodes = 8

// control is the problem of minimising ∫ y² + price(t)·u over [0, horizon], subject to
// y′ = y²/2 + u, y(0) = initial, and |y|, |u| ≤ limit.
type control struct {
	horizon, initial, limit float64
	price                   func(t float64) float64
	continuous              bool // u may not jump between elements
}

// singularControl is a control problem that is one singular arc.
func singularControl(omega float64, elements int) papers.Problem {
	return control{horizon: math.Pi / 2, limit: math.Inf(1), price: math.Cos, continuous: true}.transcribe(omega, elements)
}

// boundedControl has a singular arc, an arc with y on its bound, and one with u on its.
func boundedControl(omega float64, elements int) papers.Problem {
	return control{horizon: 5, initial: 0.5, limit: 1, price: func(t float64) float64 { return t }}.transcribe(omega, elements)
}

// transcribe takes y and u linear on each of a number of equal elements, and penalises the
// integral of the squared defect. It is the papers' transcription and nothing more, so
// that their tables test the methods apart from package ocp.
func (c control) transcribe(omega float64, elements int) papers.Problem {
	var nodes, weights [gaussNodes]float64
	quad.Legendre{}.FixedLocations(nodes[:], weights[:], 0, 1)
	h := c.horizon / float64(elements)

	m := malm.NewModel()
	unknown := func() malm.Expr { return m.Var("", malm.Bounds(-c.limit, c.limit)) }
	var cost []malm.Expr
	var u0, u1 malm.Expr
	y1 := malm.Const(c.initial)
	for k := range elements {
		if u0 = u1; k == 0 || !c.continuous {
			u0 = unknown()
		}
		y0 := y1
		u1, y1 = unknown(), unknown()
		for q, s := range nodes {
			t, weight := (float64(k)+s)*h, weights[q]*h
			y, u := y0.Mul(1-s).Add(y1.Mul(s)), u0.Mul(1-s).Add(u1.Mul(s))
			defect := y.Pow(2).Div(2).Add(u).Sub(y1.Sub(y0).Div(h))
			cost = append(cost, y.Pow(2).Add(u.Mul(c.price(t))).Mul(weight))
			m.SubjectTo("", defect.Mul(math.Sqrt(weight)).Eq(0).Soft(omega))
		}
	}
	m.Minimize(malm.Sum(cost...))
	return papers.Problem{Model: m}
}

// Package malm solves smooth nonlinear optimisation problems:
//
//	minimise    f(x) + Σ over soft constraints of (distance from its bounds)² / (2ω)
//	subject to  lo ≤ c(x) ≤ hi for hard constraints,  l ≤ x ≤ u
//
// Constraints may be redundant, and may outnumber the variables. If they contradict
// each other, the result is the point that violates them least, with the names of those
// at odds. Solutions are local, and variables are continuous.
//
// State a problem as a [Model], in expressions, and its exact sparse derivatives are
// found for you:
//
//	m := malm.NewModel()
//	x, y := m.Var("x"), m.Var("y", malm.Lower(0))
//	m.Maximize(x.Add(y))
//	m.SubjectTo("disc", x.Pow(2).Add(y.Pow(2)).Le(2))
//	r, err := m.Solve(ctx, malm.Options{})
//
// Or read it from text in the model language, with [Load] or [Parse].
// Or bring your own Go functions, with or without derivatives, as a [Problem]. Either
// compiles to a [Solver], which re-solves quickly as parameters and bounds change.
//
// An error means misuse, a model too large for memory, or a panic in one of your
// functions. How a solve ended is in [Result.Status], so check both.
//
// [Model], [Expr], [Relation], [Constraint] and [VarOption] are opaque. They are defined
// on internal types only so that two more packages can share them:
// [github.com/malm-solver/malm/ocp], for optimal control in continuous time, and
// [github.com/malm-solver/malm/flow], for augmented Lagrangian flows.
package malm

// Package ocp solves optimal control problems to a stated accuracy.
//
// State a [Problem] as on paper, in the expressions of package malm: states and
// controls, any equations among them and the states' derivatives, limits along the
// path, conditions at points in time, and a cost. The equations may be implicit, of
// high index, or redundant. [Problem.Solve] chooses and refines the mesh, and returns
// a trajectory with an estimate of the error in its cost.
//
// For a receding horizon, make the measured state a [Problem.Param], compile once with
// a fixed number of elements, and call [Solver.Resolve] in each period.
//
// Solutions are local, and the functions should be smooth in the unknowns.
package ocp

package options

// Sens are the options of sIPOPT.
type Sens struct {
	Run, BoundCheck             bool
	Steps                       int     // 0 means 1
	BoundEps                    float64 // 0 means 1e-3
	ReducedHessian, Eigenvalues bool
}

// mostSensSteps keeps a slip from costing a factorisation for each of a billion steps.
const mostSensSteps = 1000

func (s *Sens) table() []entry {
	return []entry{
		{"run_sens", SolverCalls, yesNo(&s.Run), "no", "estimate the solution for the values in sIPOPT's suffixes"},
		{"n_sens_steps", SolverCalls, whole(&s.Steps, 1, mostSensSteps), "1", "how many sets of such values there are"},
		{"sens_boundcheck", SolverCalls, yesNo(&s.BoundCheck), "no", "let bounds become active and inactive in an estimate"},
		{"sens_bound_eps", SolverCalls, positive(&s.BoundEps), "1e-3", "how far an estimate may then cross a bound"},
		{"compute_red_hessian", SolverCalls, yesNo(&s.ReducedHessian), "no", "print the inverse of the reduced Hessian, in the variables that red_hessian numbers"},
		{"rh_eigendecomp", SolverCalls, yesNo(&s.Eigenvalues), "no", "print its eigenvalues and eigenvectors too"},
	}
}

package classic

import (
	"errors"
	"fmt"
	"math"
)

// applies says why the method cannot take the problem as it now stands, if it cannot.
func (s *Solver) applies() error {
	if s.settings.MuTarget > 0 {
		return fmt.Errorf("method %s takes no mu_target; use the default", s.method)
	}
	switch s.method {
	case MALM, NCL:
		return nil
	case ALM:
		return s.needHardRows()
	case QPM:
		return s.needSoftRows()
	case HALeqO:
		if what := s.firstInequality(); what != "" {
			return fmt.Errorf("method haleqo takes equalities only, but %s; use method malm or the default", what)
		}
		if !s.hasHessian() {
			return errors.New("method haleqo needs exact second derivatives; without them use method malm or the default")
		}
		return s.needHardRows()
	}
	return fmt.Errorf("unknown method %q", s.method)
}

func (s *Solver) needHardRows() error {
	for i, omega := range s.problem.Omega {
		if omega > 0 {
			return fmt.Errorf("method %s takes hard constraints only, but %s is soft (omega = %g); use method malm or the default",
				s.method, s.problem.Names.Row(i), omega)
		}
	}
	return nil
}

func (s *Solver) needSoftRows() error {
	for i, omega := range s.problem.Omega {
		if omega == 0 && s.isPenalised(i) {
			return fmt.Errorf("method qpm needs omega > 0 on every equality and nonlinear inequality, but %s is hard; "+
				"give it an omega, or use method malm or the default", s.problem.Names.Row(i))
		}
	}
	return nil
}

// firstInequality describes a bound or a row that is not an equality, if there is one.
func (s *Solver) firstInequality() string {
	p := s.problem
	for j := range p.Lower {
		if !math.IsInf(p.Lower[j], -1) || !math.IsInf(p.Upper[j], 1) {
			return p.Names.Var(j) + " has a bound"
		}
	}
	for i := range p.RowLower {
		if !s.isEquality(i) {
			return p.Names.Row(i) + " is an inequality"
		}
	}
	return ""
}

func (s *Solver) hasHessian() bool { return s.problem.HasHessian() && !s.settings.LimitedMemory }

func (s *Solver) isEquality(i int) bool { return s.problem.RowLower[i] == s.problem.RowUpper[i] }

// isPenalised reports whether row i is part of Ψ. The others, the hard linear
// inequalities and the rows without bounds, are constraints of each subproblem.
func (s *Solver) isPenalised(i int) bool {
	p := s.problem
	if math.IsInf(p.RowLower[i], -1) && math.IsInf(p.RowUpper[i], 1) {
		return false
	}
	return p.Omega[i] > 0 || s.isEquality(i) || !p.IsLinear(i)
}

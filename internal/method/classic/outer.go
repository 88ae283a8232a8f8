package classic

import (
	"fmt"

	"github.com/malm-solver/malm/internal/nlp"
)

// The published parameters.
const (
	malmRho   = 0.1  // MALM's first ρ
	nclRho    = 0.01 // NCL's first ρ; its authors speak of the reciprocal, 100
	nclTarget = 0.01 // the residual that first lets NCL move λ̂
	shrink    = 0.1  // the factor on ρ, and on that target
)

const (
	// leastRho keeps λ, which grows like 1/ρ on inconsistent rows, small enough that
	// Jᵀλ has a few correct digits.
	leastRho = 1e-12
	// maxSubproblems ends an outer loop whose subproblems take few steps or none.
	// It leaves room for dozens of moves of λ̂ after ρ has reached its floor.
	maxSubproblems = 60
)

// An innerMethod minimises Ψ subject to the bounds and the hard linear inequalities.
type innerMethod interface {
	// minimise moves the iterate to a minimiser, as nearly as it can, and sets λ to λ⁺
	// there. It reports whether it found Ψ unbounded instead. It may end the solve.
	minimise() (ranAway bool, err error)
}

// outerLoop runs MALM, ALM, QPM or NCL.
func (s *Solver) outerLoop() error {
	inner, err := s.innerMethod()
	if err != nil {
		return err
	}
	s.rho = s.firstRho()
	for target := nclTarget; !s.ended; {
		s.dropAnchor()
		ranAway, err := inner.minimise()
		if err != nil {
			return err
		}
		if ranAway {
			s.retreat()
			continue
		}
		s.judgeSubproblem()
		switch {
		case s.method == QPM:
			s.giveUp("the penalty function could not be minimised any further")
		case s.subproblems >= maxSubproblems:
			s.giveUp(fmt.Sprintf("%d subproblems did not meet the tolerance", s.subproblems))
		case s.method != NCL:
			copy(s.estimate, s.Lambda)
			s.lowerRho()
		case s.residual <= target:
			copy(s.estimate, s.Lambda)
			target *= shrink
		default:
			s.lowerRho()
		}
	}
	return nil
}

// innerMethod picks the trust-region method wherever it applies, except for NCL.
func (s *Solver) innerMethod() (innerMethod, error) {
	if s.method != NCL && s.hasHessian() && s.firstInequality() == "" {
		return trustRegion{s}, s.prepareNewton()
	}
	return s.prepareInterior()
}

// firstRho returns the method's first ρ. QPM is the case ρ = 0, in which λ̂ has no effect.
func (s *Solver) firstRho() float64 {
	switch s.method {
	case QPM:
		clear(s.estimate)
		return 0
	case NCL:
		return nclRho
	}
	return malmRho
}

func (s *Solver) lowerRho() { s.rho = max(shrink*s.rho, leastRho) }

// dropAnchor starts a subproblem at the iterate.
func (s *Solver) dropAnchor() {
	s.subproblems++
	copyPoint(s.anchor, s.Point)
}

// retreat answers an unbounded Ψ. Unless that shows the problem itself to be
// unbounded, ρ was too large: go back, and try a smaller one.
func (s *Solver) retreat() {
	lastTry := s.rho <= leastRho
	if (lastTry || s.needHardRows() == nil) && s.meetsHardRows() {
		s.end(nlp.Unbounded, "")
		return
	}
	copyPoint(s.Point, s.anchor)
	s.refresh()
	if lastTry {
		s.end(nlp.Failed, "the subproblems are unbounded however stiff the penalty")
	}
	s.lowerRho()
}

func copyPoint(dst, src nlp.Point) {
	copy(dst.X, src.X)
	copy(dst.Lambda, src.Lambda)
	copy(dst.Z, src.Z)
}

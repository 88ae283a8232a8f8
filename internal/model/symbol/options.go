package symbol

import (
	"fmt"

	"github.com/malm-solver/malm/internal/nlp"
)

// CheckOptions checks the fields that the public Options types have in common.
func CheckOptions(omega float64, s nlp.Settings) error {
	switch {
	case s.MaxIter < 0:
		return fmt.Errorf("Options.MaxIter is %d; want a positive number, or 0 for the default", s.MaxIter)
	case s.TimeLimit < 0:
		return fmt.Errorf("Options.TimeLimit is %v; want a positive time, or 0 for no limit", s.TimeLimit)
	case s.Threads < 0:
		return fmt.Errorf("Options.Threads is %d; want a positive number, or 0 for all cores", s.Threads)
	}
	if err := CheckOmega(omega); err != nil {
		return fmt.Errorf("Options.Omega: %w", err)
	}
	return nil
}

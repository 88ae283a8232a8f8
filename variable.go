package malm

import (
	"slices"

	"github.com/malm-solver/malm/internal/model/symbol"
)

// VarOption gives variables their bounds or their guess. Without options a variable
// is free, and its guess is 0. Later options override earlier ones.
type VarOption symbol.Attribute

// Bounds keeps variables in [lower, upper]. Unlike a constraint, a bound is never
// crossed, not even at a trial point, so it can guard a logarithm or a root. Either
// bound may be infinite; equal bounds fix the variable.
func Bounds(lower, upper float64) VarOption {
	return varOption(func(d *symbol.Declaration) { d.Lower, d.Upper = lower, upper })
}

// Lower sets the lower bound alone. See [Bounds].
func Lower(bound float64) VarOption {
	return varOption(func(d *symbol.Declaration) { d.Lower = bound })
}

// Upper sets the upper bound alone. See [Bounds].
func Upper(bound float64) VarOption {
	return varOption(func(d *symbol.Declaration) { d.Upper = bound })
}

// Guess sets where the search starts: one value for all the variables being
// declared, or one for each. A guess outside the bounds is moved inside.
func Guess(values ...float64) VarOption {
	values = slices.Clone(values)
	return varOption(func(d *symbol.Declaration) { d.Guesses = values })
}

func varOption(set func(*symbol.Declaration)) VarOption { return VarOption(symbol.NewAttribute(set)) }

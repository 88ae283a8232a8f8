package symbol

import (
	"fmt"
	"math"
)

// Attribute sets something about the variables of one declaration. The public
// option type is defined on it. The zero Attribute sets nothing.
type Attribute struct {
	set func(*Declaration)
}

// NewAttribute returns the attribute that calls set.
func NewAttribute(set func(*Declaration)) Attribute { return Attribute{set} }

// Declaration is what the attributes of some variables add up to.
type Declaration struct {
	Lower, Upper float64
	Guesses      []float64 // none, one for all, or one each
}

// Declare applies attributes, in order, to n free variables and checks the outcome.
func Declare[A ~struct{ set func(*Declaration) }](n int, attributes []A) (Declaration, error) {
	d := Declaration{Lower: math.Inf(-1), Upper: math.Inf(1)}
	for _, a := range attributes {
		if set := Attribute(a).set; set != nil {
			set(&d)
		}
	}
	if len(d.Guesses) > 1 && len(d.Guesses) != n {
		return d, fmt.Errorf("there are %d guesses; want 1, or %d for one each", len(d.Guesses), n)
	}
	for _, guess := range d.Guesses {
		if err := CheckFinite("guess", guess); err != nil {
			return d, err
		}
	}
	return d, CheckBounds(d.Lower, d.Upper)
}

// Guess returns the starting value of variable i of the declaration.
func (d Declaration) Guess(i int) float64 {
	if len(d.Guesses) == 0 {
		return 0
	}
	return d.Guesses[i%len(d.Guesses)]
}

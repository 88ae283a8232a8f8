package result

import (
	"iter"
	"slices"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/nlp"
)

// Start returns the point from which to solve p, given the saved result r, and the
// number of p's variables that r has a value for. The others keep their guess.
// The multipliers come along only if every variable was found.
func (r *Result) Start(p *nlp.Problem, guess []float64) (start nlp.Point, matched int) {
	n, m := p.Size()
	start.X = slices.Clone(guess)
	matched = carry(start.X, p.Names.Var, r.Variables.Value, r.Names.Var)
	for j, x := range start.X {
		start.X[j] = min(max(x, p.Lower[j]), p.Upper[j])
	}
	if matched == n && r.nearOptimal() && (r.Rows.Multiplier != nil || r.Variables.Multiplier != nil) {
		start.Lambda, start.Z = make([]float64, m), make([]float64, n)
		carry(start.Lambda, p.Names.Row, r.Rows.Multiplier, r.Names.Row)
		carry(start.Z, p.Names.Var, r.Variables.Multiplier, r.Names.Var)
	}
	return start, matched
}

// nearOptimal reports whether r is a solution or was on its way to one, so that its
// multipliers mean something. Those of any other solve may have grown without limit.
func (r *Result) nearOptimal() bool {
	return r.Status.OK() || r.Status == nlp.Limit || r.Status == nlp.Interrupted
}

// carry copies the finite saved values to the entries of dst that have the same
// names, and counts them.
func carry(dst []float64, name func(int) string, saved []float64, savedName func(int) string) (count int) {
	names := make([]string, len(saved))
	for k := range names {
		names[k] = savedName(k)
	}
	for i, k := range match(names, len(dst), name) {
		if vec.IsFinite(saved[k]) {
			dst[i] = saved[k]
			count++
		}
	}
	return count
}

// match yields each i < n and k for which name(i) is saved[k]. It tries the same
// position first, so an unchanged model needs no index, and may repeat a name.
func match(saved []string, n int, name func(int) string) iter.Seq2[int, int] {
	return func(yield func(i, k int) bool) {
		var index map[string]int
		for i := range n {
			want := name(i)
			k, found := i, i < len(saved) && saved[i] == want
			if !found {
				if index == nil {
					index = positions(saved)
				}
				k, found = index[want]
			}
			if found && !yield(i, k) {
				return
			}
		}
	}
}

func positions(names []string) map[string]int {
	index := make(map[string]int, len(names))
	for k, name := range names {
		index[name] = k
	}
	return index
}

package nlp

import "strconv"

// Names holds the names of variables and rows. Either list may be short or have
// empty entries; those are named by position.
type Names struct {
	Vars, Rows []string
	FromZero   bool // positions count from 0, as in Go, and not from 1
}

// Var returns the name of variable j.
func (n Names) Var(j int) string { return n.nameOr(n.Vars, j, "x") }

// Row returns the name of row i, which may be Objective.
func (n Names) Row(i int) string {
	if i == Objective {
		return "the objective"
	}
	return n.nameOr(n.Rows, i, "c")
}

func (n Names) nameOr(names []string, i int, stem string) string {
	if i < len(names) && names[i] != "" {
		return names[i]
	}
	if !n.FromZero {
		i++
	}
	return stem + "[" + strconv.Itoa(i) + "]"
}

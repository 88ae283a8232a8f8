package nlp

import "strconv"

// Names holds the names of variables and rows. Either list may be short or have
// empty entries; those are named by position, counted from 1.
type Names struct {
	Vars, Rows []string
}

// Var returns the name of variable j.
func (n Names) Var(j int) string { return nameOr(n.Vars, j, "x") }

// Row returns the name of row i, which may be Objective.
func (n Names) Row(i int) string {
	if i == Objective {
		return "the objective"
	}
	return nameOr(n.Rows, i, "c")
}

func nameOr(names []string, i int, stem string) string {
	if i < len(names) && names[i] != "" {
		return names[i]
	}
	return stem + "[" + strconv.Itoa(i+1) + "]"
}

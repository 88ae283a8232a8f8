package singular

import "github.com/malm-solver/malm/internal/model/expr"

// Mend returns a graph in which a node has been mended, and whether anything was.
func Mend(g *expr.Graph, id expr.ID) (*expr.Graph, expr.ID, bool) {
	r := newRules(g)
	h, moved := g.Rebuild(r.apply)
	return h, moved[id], r.applyTo(g)
}

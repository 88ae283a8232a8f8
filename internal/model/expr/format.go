package expr

import (
	"math"
	"strconv"
)

// longestText is where Format stops: written out, a graph that shares its nodes may be exponentially long.
const longestText = 4000

// How tightly an operation binds, as in the model language.
const (
	bindsOr = iota
	bindsAnd
	bindsComparison
	bindsSum
	bindsProduct
	bindsSign
	bindsPower
	bindsName
)

// NameLeaves says how Format writes the Var and Param nodes. A clone does not inherit it.
func (g *Graph) NameLeaves(name func(ID) string) { g.leafName = name }

// Format writes a node in the notation of the model language. A long text ends in "...".
func (g *Graph) Format(id ID) string {
	var text []byte
	// Each piece is a text, or else a node that needs brackets unless it binds as tightly as least.
	for todo := []piece{{id: id}}; len(todo) > 0; {
		p := todo[len(todo)-1]
		if todo = todo[:len(todo)-1]; len(text) > longestText {
			return string(text) + "..."
		}
		if p.text != "" {
			text = append(text, p.text...)
			continue
		}
		parts, binds := g.pieces(p.id)
		if binds < p.least {
			text, todo = append(text, '('), append(todo, piece{text: ")"})
		}
		for k := range parts {
			todo = append(todo, parts[len(parts)-1-k])
		}
	}
	return string(text)
}

type piece struct {
	text  string
	id    ID
	least int
}

// pieces returns what a node is written as, and how tightly that binds.
func (g *Graph) pieces(id ID) ([]piece, int) {
	n := g.nodes[id]
	infix := func(sign string, binds, left, right int) ([]piece, int) {
		return []piece{{id: n.A, least: left}, {text: sign}, {id: n.B, least: right}}, binds
	}
	switch n.Op {
	case Const:
		if v := n.Value(); math.Signbit(v) {
			return []piece{{text: FormatNumber(v)}}, bindsSign
		}
		return []piece{{text: FormatNumber(n.Value())}}, bindsName
	case Var, Param:
		if g.leafName == nil {
			return []piece{{text: n.Op.String() + strconv.Itoa(int(n.A))}}, bindsName
		}
		return []piece{{text: g.leafName(id)}}, bindsName
	case Neg:
		return []piece{{text: "-"}, {id: n.A, least: bindsPower}}, bindsSign
	case Add:
		return infix(" + ", bindsSum, bindsSum, bindsSum)
	case Sub:
		return infix(" - ", bindsSum, bindsSum, bindsProduct)
	case Mul, Div:
		return infix(n.Op.String(), bindsProduct, bindsProduct, bindsPower)
	case Pow:
		return infix("^", bindsPower, bindsName, bindsPower)
	case Less, LessEq, Equal:
		return infix(" "+n.Op.String()+" ", bindsComparison, bindsSum, bindsSum)
	case And:
		return infix(" and ", bindsAnd, bindsAnd, bindsAnd)
	case Or:
		return infix(" or ", bindsOr, bindsOr, bindsOr)
	case Sum:
		parts := joined(nil, g.Operands(id), " + ", bindsSum)
		for k := 2; k < len(parts); k += 2 {
			if term := g.nodes[parts[k].id]; term.Op == Neg {
				parts[k-1].text, parts[k] = " - ", piece{id: term.A, least: bindsProduct}
			}
		}
		return parts, bindsSum
	}
	name := n.Op.String()
	if n.Op == Call {
		name = g.Function(id).Name()
	}
	return append(joined([]piece{{text: name + "("}}, g.AppendOperands(nil, id), ", ", bindsOr), piece{text: ")"}), bindsName
}

func joined(parts []piece, operands []ID, separator string, least int) []piece {
	for k, id := range operands[:min(len(operands), longestText)] {
		if k > 0 {
			parts = append(parts, piece{text: separator})
		}
		parts = append(parts, piece{id: id, least: least})
	}
	return parts
}

// FormatNumber writes a number in full, as the model language reads it.
func FormatNumber(v float64) string {
	switch {
	case math.IsInf(v, 1):
		return "inf"
	case math.IsInf(v, -1):
		return "-inf"
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}

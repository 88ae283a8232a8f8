package ldl

import (
	"github.com/malm-solver/malm/internal/linalg/order"
	"github.com/malm-solver/malm/internal/linalg/sparse"
	"github.com/malm-solver/malm/internal/system/parallel"
)

// panelShape is the structure of L as dense panels: supernodes, the wide ones cut up.
type panelShape struct {
	panels  []panel // each subtree is consecutive; a last, empty one closes the ranges
	rows    []int32 // of each supernode; its panels share them
	updates []update
	a       assembly
	widest  int32
}

type panel struct {
	values  int   // where its values begin
	rows    int   // where its rows begin
	updates int   // where its updates begin
	first   int32 // its first column
	width   int32
	height  int32 // its rows, those of its own columns included
	parent  int32 // the first panel that it updates, or none

	// constraints counts those among the rows of its subtree. See checkInertia.
	constraints int32
}

// update is a run of rows of an earlier panel that are columns of a later one.
// The updates of a panel are in the order of their sources, which fixes the rounding.
type update struct{ source, from, inside int32 }

// newPanelShape lays out the panels. Their rows and updates are left to complete,
// so that the size of L can be checked first.
func newPanelShape(nodes []supernode) *panelShape {
	count := 1
	for _, node := range nodes {
		count += int((node.width-1)/node.panelWidth() + 1)
	}
	s := &panelShape{panels: make([]panel, 0, count)}
	var p panel
	for _, node := range nodes {
		p.height = node.width + node.below
		for step := node.panelWidth(); p.height > node.below; p.height -= p.width {
			p.width = min(step, p.height-node.below)
			s.panels, s.widest = append(s.panels, p), max(s.widest, p.width)
			p.values += int(p.width) * int(p.height)
			p.rows += int(p.width)
			p.first += p.width
		}
		p.rows += int(node.below)
	}
	s.panels = append(s.panels, panel{values: p.values, rows: p.rows, first: p.first})
	return s
}

func (s *panelShape) count() int { return len(s.panels) - 1 }

func (s *panelShape) end() *panel { return &s.panels[s.count()] }

func (s *panelShape) rowsOf(p *panel) []int32 { return s.rows[p.rows:][:p.height] }

func (s *panelShape) updatesOf(t int) []update {
	return s.updates[s.panels[t].updates:s.panels[t+1].updates]
}

func (s *panelShape) complete(p sparse.Pattern, g order.Graph, nodes []supernode, sym *Symbolic, pool *parallel.Pool) {
	owner := make([]int32, len(sym.perm)) // the panel of each column
	for t, p := range s.panels {
		for j := range p.width {
			owner[p.first+j] = int32(t)
		}
	}
	pool.Run(2, func(_, item int) {
		if item == 0 {
			s.findRows(g, nodes, sym.perm)
			s.findUpdates(owner)
			s.countConstraints(sym)
		} else {
			s.a = newAssembly(p, s.panels, order.Inverse(sym.perm), owner)
		}
	})
}

// findRows adds each row, in ascending order, to the supernodes on the paths from its
// entries in A up to its diagonal.
func (s *panelShape) findRows(g order.Graph, nodes []supernode, perm []int32) {
	type cursor struct {
		next         int
		last, parent int32
	}
	rows, cursors := make([]int32, s.end().rows), make([]cursor, len(nodes))
	nodeOf := make([]int32, len(perm)) // by vertex of g
	at, column := 0, int32(0)
	for k, node := range nodes {
		for range node.width {
			rows[at], nodeOf[perm[column]] = column, int32(k)
			at++
			column++
		}
		cursors[k] = cursor{at, none, node.parent}
		at += int(node.below)
	}
	for i, v := range perm {
		own := nodeOf[v]
		for _, u := range g.Row(int(v)) {
			for k := nodeOf[u]; k < own && cursors[k].last != int32(i); k = cursors[k].parent {
				c := &cursors[k]
				rows[c.next], c.last = int32(i), int32(i)
				c.next++
			}
		}
	}
	s.rows = rows
}

// findUpdates lists the updates of each panel and sets its parent.
func (s *panelShape) findUpdates(owner []int32) {
	panels := s.panels
	// runs visits the updates from the last source to the first.
	runs := func(visit func(target *panel, u update)) {
		for source := s.count() - 1; source >= 0; source-- {
			p := &panels[source]
			rows := s.rowsOf(p)
			p.parent = none
			for end := p.height; end > p.width; {
				p.parent = owner[rows[end-1]]
				target, from := &panels[p.parent], end-1
				for rows[from-1] >= target.first {
					from--
				}
				visit(target, update{int32(source), from, end - from})
				end = from
			}
		}
	}
	runs(func(target *panel, _ update) { target.updates++ })
	for t := 1; t < len(panels); t++ {
		panels[t].updates += panels[t-1].updates
	}
	s.updates = make([]update, s.end().updates)
	runs(func(target *panel, u update) {
		target.updates--
		s.updates[target.updates] = u
	})
}

func (s *panelShape) countConstraints(sym *Symbolic) {
	if sym.constraints == 0 {
		return
	}
	for t := range s.count() {
		p := &s.panels[t]
		rows := s.rowsOf(p)
		for _, row := range rows[:p.width] {
			p.constraints += sym.isConstraint(row)
		}
		if p.parent != none {
			s.panels[p.parent].constraints += p.constraints
		}
		for _, row := range rows[p.width:] {
			p.constraints += sym.isConstraint(row)
		}
	}
}

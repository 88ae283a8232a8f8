package ldl

// panelShape is the structure of the crown of L as dense panels: supernodes, the wide ones cut up.
type panelShape struct {
	panels  []panel // each subtree is consecutive; a last, empty one closes the ranges
	rows    []int32 // of each supernode; its panels share them
	updates []update
	widest  int32

	own, inherited assembly // the entries of A, and of the remainders of the bushes
	above          []int32  // for each bush, the first panel whose subtree has all of it, or none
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

// newPanelShape lays out the panels from the given column on. Their rows and updates are left to complete,
// so that the size of L can be checked first.
func newPanelShape(nodes []supernode, first int32) *panelShape {
	count := 1
	for _, node := range nodes {
		count += int((node.width-1)/node.panelWidth() + 1)
	}
	s := &panelShape{panels: make([]panel, 0, count)}
	p := panel{first: first}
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

// entriesOf returns the number of values that are added to panel t before its updates.
func (s *panelShape) entriesOf(t int) int32 {
	t += len(s.above)
	return s.own.start[t+1] - s.own.start[t] + s.inherited.start[t+1] - s.inherited.start[t]
}

// complete is given the entries of the panels.
func (s *panelShape) complete(nodes []supernode, o *owners, sym *Symbolic) {
	bushes := sym.short.bushes
	s.above = make([]int32, len(bushes))
	s.findRows(nodes)
	s.findUpdates(o, int32(len(bushes)))
	s.countConstraints(sym)
	for b := range bushes {
		s.above[b] = s.findAbove(&bushes[b], o)
	}
}

// findRows gives each supernode the rows of its entries and of its children, ascending.
func (s *panelShape) findRows(nodes []supernode) {
	s.rows = make([]int32, s.end().rows)
	type child struct {
		parent int32
		below  []int32
	}
	var children []child // those whose parents are to come
	found := newRowSet(s.end().first)
	t := 0
	for k, node := range nodes {
		first, rows, from := s.panels[t].first, s.rowsOf(&s.panels[t]), t
		for s.panels[t].first < first+node.width {
			t++
		}
		for _, a := range []*assembly{&s.own, &s.inherited} {
			found.add(a.all.Row[a.start[len(s.above)+from]:a.start[len(s.above)+t]])
		}
		for ; len(children) > 0 && int(children[len(children)-1].parent) == k; children = children[:len(children)-1] {
			found.add(children[len(children)-1].below)
		}
		found.take(rows, first)
		children = append(children, child{node.parent, rows[node.width:]})
	}
}

// findAbove returns the first panel that has in its subtree the parents of all roots of b, or none.
func (s *panelShape) findAbove(b *bush, o *owners) int32 {
	if b.firstParent < s.panels[0].first {
		return none
	}
	t, last := o.of[b.firstParent]-int32(len(s.above)), o.of[b.lastParent]-int32(len(s.above))
	for t != none && t < last {
		t = s.panels[t].parent
	}
	return t
}

// findUpdates lists the updates of each panel and sets its parent.
func (s *panelShape) findUpdates(o *owners, bushes int32) {
	panels := s.panels
	// runs visits the updates from the last source to the first.
	runs := func(visit func(target *panel, u update)) {
		for source := s.count() - 1; source >= 0; source-- {
			p := &panels[source]
			rows := s.rowsOf(p)
			p.parent = none
			for end := p.height; end > p.width; {
				p.parent = o.of[rows[end-1]] - bushes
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

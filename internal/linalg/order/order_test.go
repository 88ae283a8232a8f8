package order

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/malm-solver/malm/internal/linalg/sparse"
	"github.com/malm-solver/malm/internal/system/parallel"
	"github.com/malm-solver/malm/internal/system/seeded"
)

// newTestGraph calls lower to learn the neighbours of each vertex that come before it.
func newTestGraph(n int, lower func(v int, add func(u int))) Graph {
	p := sparse.Pattern{Start: []int32{0}}
	for v := range n {
		lower(v, func(u int) { p.Index = append(p.Index, int32(u)) })
		p.Index = append(p.Index, int32(v))
		p.Start = append(p.Start, int32(len(p.Index)))
	}
	return NewGraph(p)
}

// drawGraph draws a graph that may be banded, disconnected or dense, and may have hubs.
func drawGraph(t *rapid.T) Graph {
	r := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
	n, band, density, hubs := 1+r.IntN(500), 1<<r.IntN(10), math.Pow(r.Float64(), 4), r.IntN(3)
	return newTestGraph(n, func(v int, add func(int)) {
		for u := range v {
			if u < hubs && r.IntN(10) > 0 || v-u <= band && r.Float64() < density {
				add(u)
			}
		}
	})
}

func grid(sizes ...int) Graph {
	n := 1
	for _, size := range sizes {
		n *= size
	}
	return newTestGraph(n, func(v int, add func(int)) {
		step := 1
		for _, size := range sizes {
			if v/step%size > 0 {
				add(v - step)
			}
			step *= size
		}
	})
}

// eliminate is the definition of fill. It returns the rows of each column of L.
func eliminate(t rapid.TB, g Graph, perm []int32) (columns [][]int32, cost Cost) {
	t.Helper()
	sorted := slices.Sorted(slices.Values(perm))
	for v := range g.Rows() {
		if len(perm) != g.Rows() || int(sorted[v]) != v {
			t.Fatalf("%v is not an order of %d vertices", perm, g.Rows())
		}
	}
	place := Inverse(perm)
	columns = make([][]int32, len(perm))
	for k, v := range perm {
		for _, u := range g.Row(int(v)) {
			if int(place[u]) > k {
				columns[k] = append(columns[k], place[u])
			}
		}
		slices.Sort(columns[k])
		columns[k] = slices.Compact(columns[k])
		count := len(columns[k])
		if count > 0 {
			next := columns[k][0]
			columns[next] = append(columns[next], columns[k][1:]...)
		}
		cost.Nonzeros += int64(count)
		cost.Flops += float64(count * (count + 2))
	}
	return columns, cost
}

func TestMinimumDegreeBoundsItsFill(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		g := drawGraph(t)
		perm, bound := MinimumDegree(t.Context(), g)
		if _, cost := eliminate(t, g, perm); cost.Nonzeros > bound.Nonzeros || cost.Flops > bound.Flops+0.5 {
			t.Fatalf("the cost is %v, above the bound %v", cost, bound)
		}
	})
}

func TestTreeMatchesElimination(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		g := drawGraph(t)
		perm := newDissection(t.Context(), g, 1).finish(nil)
		_, want := eliminate(t, g, perm)
		tree := NewTree(t.Context(), g, perm)
		columns, got := eliminate(t, g, tree.Perm)
		if got != want || tree.Cost.Nonzeros != want.Nonzeros || math.Abs(tree.Cost.Flops-want.Flops) > 0.5 {
			t.Fatalf("the tree claims %v and costs %v; want %v", tree.Cost, got, want)
		}
		post, _ := Postorder(tree.Parent)
		for k, rows := range columns {
			if int(tree.Below[k]) != len(rows) || tree.Parent[k] != append(rows, none)[0] || int(post[k]) != k {
				t.Fatalf("column %d has count %d, parent %d and place %d; its rows are %v", k, tree.Below[k], tree.Parent[k], post[k], rows)
			}
		}
	})
}

func checkSweep(t rapid.TB, g Graph, s *Sweep) {
	t.Helper()
	columns, cost := eliminate(t, g, s.Perm)
	if s.Cost.Nonzeros < cost.Nonzeros {
		t.Fatalf("the sweep claims %v and costs %v", s.Cost, cost)
	}
	for k, rows := range columns {
		arm, want := s.Arms[1], uint64(0)
		if k < s.Arms[0].Hi {
			arm = s.Arms[0]
		}
		for _, i := range rows {
			want |= 1 << arm.Slot[s.Perm[i]]
		}
		inJoint := k >= s.Arms[1].Hi
		if s.Below[k] != want && (!inJoint || want&^s.Below[k] != 0) || bits.OnesCount64(want) != len(rows) {
			t.Fatalf("column %d has slots %b; want %b for rows %v", k, s.Below[k], want, rows)
		}
	}
}

func TestSweepMatchesElimination(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		g := drawGraph(t)
		if s := NewSweep(t.Context(), g, g.Rows()/2, nil); s != nil {
			checkSweep(t, g, s)
		}
	})
}

func TestLongGraphsGetTwoArms(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for trial := range 20 {
		band, density, hubs := 1+trial%5, 0.4+0.7*r.Float64(), trial%3
		g := newTestGraph(longChain+r.IntN(100), func(v int, add func(int)) {
			for u := range min(v, hubs) {
				add(u)
			}
			for u := max(hubs, v-band); u < v; u++ {
				if r.Float64() < density {
					add(u)
				}
			}
		})
		s := NewSweep(t.Context(), g, g.Rows()/2, parallel.New(2))
		if s == nil || math.Abs(float64(s.Arms[0].Hi-g.Rows()/2)) > Slots {
			t.Fatalf("band %d, density %g: the sweep fails or is uneven", band, density)
		}
		checkSweep(t, g, s)
	}
}

func TestChordalGraphsGetNoFill(t *testing.T) {
	for name, g := range map[string]Graph{
		"path": grid(1000),
		"star": newTestGraph(1000, func(v int, add func(int)) {
			if v > 0 {
				add(0)
			}
		}),
		"band": newTestGraph(1000, func(v int, add func(int)) {
			for u := max(0, v-5); u < v; u++ {
				add(u)
			}
		}),
	} {
		edges := int64(len(g.Index) / 2)
		if got := Best(t.Context(), g, nil, nil).Cost.Nonzeros; got != edges {
			t.Errorf("%s: minimum degree gives %d entries; want %d", name, got, edges)
		}
		if s := NewSweep(t.Context(), g, g.Rows(), nil); s == nil || s.Cost.Nonzeros != edges {
			t.Errorf("%s: the sweep fails or makes fill", name)
		}
	}
}

func TestSweepRefusesWideGraphs(t *testing.T) {
	if NewSweep(t.Context(), grid(100, 100), 0, nil) != nil {
		t.Error("a sweep holds a square grid")
	}
}

// George, "Nested Dissection of a Regular Finite Element Mesh", orders the denser
// nine-point grid of side k with 31/4·k²·log₂k entries.
func TestPlaneFillIsWithinThatOfGeorge(t *testing.T) {
	const k = 128
	g := grid(k, k)
	perm, _ := MinimumDegree(t.Context(), g)
	for name, perm := range map[string][]int32{"minimum degree": perm, "dissection": newDissection(t.Context(), g, 1).finish(nil)} {
		if got, bound := NewTree(t.Context(), g, perm).Cost.Nonzeros, int64(31*k*k*7/4); got > bound/2 {
			t.Errorf("%s gives %d entries; want at most half of %d", name, got, bound)
		}
	}
}

func TestCutsSeparateAndAreSmall(t *testing.T) {
	const k = 20
	g := grid(k, k, k)
	ones := slices.Repeat([]int32{1}, len(g.Index))
	w, b := &weighted{g, ones, ones, k * k * k}, &bisector{ctx: t.Context()}
	for name, c := range map[string]cut{"wavefront": b.wavefront(w), "multilevel": b.multilevel(w)} {
		var weight [3]int32
		for v, part := range c.part {
			weight[part]++
			if part == left && slices.ContainsFunc(g.Row(v), func(u int32) bool { return c.part[u] == right }) {
				t.Fatalf("%s: an edge from %d crosses the separator", name, v)
			}
		}
		if weight != c.weight || weight[between] > k*k || !c.useful() {
			t.Errorf("%s: the parts weigh %v and claim %v; a plane has %d", name, weight, c.weight, k*k)
		}
	}
}

func TestBestDissectsACubeWithAnyThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(3))
	g := grid(30, 30, 30)
	_, local := MinimumDegree(t.Context(), g)
	one, three := Best(t.Context(), g, nil, nil), Best(t.Context(), g, parallel.New(3), nil)
	if one.Cost.Flops > 0.7*local.Flops {
		t.Errorf("the work is %g, against %g for minimum degree", one.Cost.Flops, local.Flops)
	}
	if !slices.Equal(one.Perm, three.Perm) {
		t.Error("the order depends on the threads")
	}
}

func TestHubsAreSetAsideOnlyWhereThatIsCheap(t *testing.T) {
	const k = 100
	transport := newTestGraph(k*k+2*k, func(v int, add func(int)) {
		for i := 0; v >= k*k && i < k; i++ {
			if line := v - k*k; line < k {
				add(line*k + i)
			} else {
				add(i*k + line - k)
			}
		}
	})
	// Each flow has two rows below it, and at worst the sums form a dense block.
	if tree := withoutHubs(t.Context(), transport); tree == nil || tree.Cost.Nonzeros > 2*k*k+k*(2*k-1) {
		t.Error("the sums of a transport problem are not set aside")
	}
	const hubs = 3000
	r := rand.New(rand.NewPCG(1, 2))
	network := newTestGraph(hubs+hubs*k/2, func(v int, add func(int)) {
		if v >= hubs {
			add(r.IntN(hubs / 2))
			add(hubs/2 + r.IntN(hubs/2))
		}
	})
	if withoutHubs(t.Context(), network) != nil {
		t.Error("hubs are set aside although their block is most of the work")
	}
}

func TestSweepTakesAVariableBeforeItsConstraint(t *testing.T) {
	const n = 1000 // constraint n+i joins variables i and i+1, which the Hessian joins too
	g := newTestGraph(2*n-1, func(v int, add func(int)) {
		if v >= n {
			add(v - n)
			add(v - n + 1)
		} else if v > 0 {
			add(v - 1)
		}
	})
	place := Inverse(NewSweep(t.Context(), g, n, nil).Perm)
	for i := range n - 1 {
		if place[n+i] < min(place[i], place[i+1]) {
			t.Fatalf("constraint %d comes before both its variables", i)
		}
	}
}

func TestALongGraphIsOrderedFromBothEnds(t *testing.T) {
	if square, cube := probe(grid(200, 200)), probe(grid(30, 30, 30)); square != flat || cube != bulky {
		t.Errorf("a square has shape %d and a cube %d", square, cube)
	}
	g := newTestGraph(2*largeGraph, func(v int, add func(int)) {
		for u := max(0, v/30*30-30); u < v; u++ { // blocks of 30, each joined to the next
			add(u)
		}
	})
	tree := Best(t.Context(), g, nil, nil)
	depth := make([]int, g.Rows())
	for k, parent := range slices.Backward(tree.Parent) {
		if parent != none {
			depth[k] = depth[parent] + 1
		}
	}
	if got := slices.Max(depth); got > g.Rows()*6/10 || tree.Cost.Nonzeros > int64(len(g.Index)/2)*101/100 {
		t.Errorf("the tree is %d deep, with %d entries for %d edges", got, tree.Cost.Nonzeros, len(g.Index)/2)
	}
}

// Minimum degree would take quadratic time over such a vertex, as over a free final time.
func TestALeafLeavesOutItsDenseNeighbours(t *testing.T) {
	const n = 1000
	g := newTestGraph(n, func(v int, add func(int)) {
		if v > 0 {
			add(0)
		}
		if v > 1 {
			add(v - 1)
		}
	})
	d := dissector{local: make([]int32, n)}
	if sub := d.extract(g, []int32{10, 11, 12}, true); sub.Rows() != 5 || len(sub.Index) != 8 {
		t.Errorf("three vertices of a path and its next two make %d vertices and %d edges", sub.Rows(), len(sub.Index)/2)
	}
}

package transcription

import (
	"math"

	"github.com/malm-solver/malm/internal/control/mesh"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/linalg/vec"
)

// layout numbers the variables and rows of a transcription, in the order of time.
//
// Variables: the first coefficient of each continuous field; the other coefficients,
// element by element; the static unknowns; the auxiliary integrals.
// Rows: the path rows, element by element; then the static rows.
type layout struct {
	*trajectory.Scheme
	elements int

	fields, paths         []strip
	pathsOn               [][]int // the path rows of each element
	firstSamples          []int   // of each element
	coefficients, samples int
	tears                 []trajectory.Tear // where a state has a coefficient on either side, for addSeams
}

// strip numbers a field or a path row on the elements of its window.
type strip struct {
	first, end int     // the elements
	numbers    []int32 // on each: of coefficient 1, less 1; or of the first sample
	leading    []int32 // on each: of coefficient 0
}

// nodes returns the part of a mesh that the strip covers.
func (s *strip) nodes(all []float64) []float64 { return all[s.first : s.end+1] }

func newLayout(from *trajectory.Trajectory, sc *trajectory.Scheme) layout {
	pl, nodes := from.Plan, from.Nodes
	l := layout{Scheme: sc, elements: len(nodes) - 1}
	newStrip := func(w problem.Window) strip {
		first, end := pl.Elements(w, nodes)
		return strip{first: first, end: end, numbers: make([]int32, 0, end-first)}
	}
	cuts := make([][]bool, len(pl.Variables))
	for k, f := range sc.Fields {
		l.fields = append(l.fields, newStrip(f.During))
		if l.fields[k].leading = make([]int32, 0, cap(l.fields[k].numbers)); f.Continuous {
			l.fields[k].leading = append(l.fields[k].leading, int32(l.coefficients))
			l.coefficients++
		}
		if k < len(cuts) {
			cuts[k] = mesh.Marks(pl.Cuts[k], nodes)
		}
	}
	for _, tear := range from.Tears() {
		if tear.Gap > trajectory.Negligible {
			l.tears, cuts[tear.Variable][tear.Node] = append(l.tears, tear), true
		}
	}
	for _, r := range pl.Paths {
		l.paths = append(l.paths, newStrip(r.During))
	}
	byPhase := pl.PathsByPhase()
	for e := range l.elements {
		for v, marks := range cuts {
			l.extend(v, e == 0 || marks[e])
		}
		l.pathsOn, l.firstSamples = append(l.pathsOn, byPhase[pl.PhaseOf(nodes, e)]), append(l.firstSamples, l.samples)
		for _, i := range l.pathsOn[e] {
			if pl.Paths[i].IsLimit() {
				l.extend(sc.Slacks[i], true)
			}
			l.paths[i].numbers = append(l.paths[i].numbers, int32(l.samples))
			l.samples += len(sc.StencilOf(&pl.Paths[i]).Points)
		}
	}
	return l
}

// extend numbers the coefficients of a field on its next element, which a cut may part from the last.
func (l *layout) extend(field int, cut bool) {
	f, s := &l.Fields[field], &l.fields[field]
	switch n := len(s.numbers); {
	case len(s.leading) > n: // it is numbered ahead
	case f.Held && !cut:
		s.leading = append(s.leading, s.leading[n-1])
	case f.Continuous && !cut:
		s.leading = append(s.leading, int32(l.coefficient(field, s.first+n-1, f.Degree)))
	default:
		s.leading = append(s.leading, int32(l.coefficients))
		l.coefficients++
	}
	if s.numbers = append(s.numbers, int32(l.coefficients-1)); !f.Held {
		l.coefficients += f.Degree
	}
}

// coefficient returns the variable that is coefficient j of a field on element e.
func (l *layout) coefficient(field, e, j int) int {
	s := &l.fields[field]
	if j == 0 || l.Fields[field].Held {
		return int(s.leading[e-s.first])
	}
	return int(s.numbers[e-s.first]) + j
}

// eachCoefficient visits those of a field, with their variables. Several may have one variable.
func (l *layout) eachCoefficient(field int, visit func(e, j, variable int)) {
	for e := l.fields[field].first; e < l.fields[field].end; e++ {
		for j := range l.Fields[field].Degree + 1 {
			visit(e, j, l.coefficient(field, e, j))
		}
	}
}

// static returns the variable that is static unknown k.
func (l *layout) static(k int) int { return l.coefficients + k }

// sample returns the row that is path row i at point q of element e.
func (l *layout) sample(i, e, q int) int { return int(l.paths[i].numbers[e-l.paths[i].first]) + q }

// staticRow returns the row that is static row k.
func (l *layout) staticRow(k int) int { return l.samples + k }

// Size returns the numbers of coefficients and of path samples in a transcription. With
// phases or held controls they depend on where the elements lie, and are estimates.
func Size(pl *problem.Plan, sc *trajectory.Scheme, elements int) (variables, rows int) {
	in := func(w problem.Window) int { return int(math.Ceil(pl.Extent(w) * float64(elements))) }
	for _, f := range sc.Fields {
		variables += f.Shared() + in(f.During)*(f.Degree+1-f.Shared())
	}
	for i := range pl.Paths {
		rows += in(pl.Paths[i].During) * len(sc.StencilOf(&pl.Paths[i]).Points)
	}
	return variables, rows
}

// BoundsPerElement counts the finite bounds on the coefficients of one element, on average.
func (l *layout) BoundsPerElement() (count float64) {
	for k, f := range l.Fields {
		for _, bound := range [...]float64{f.Lower, f.Upper} {
			if vec.IsFinite(bound) {
				count += float64((f.Degree+1-f.Shared())*len(l.fields[k].numbers)) / float64(l.elements)
			}
		}
	}
	return count
}

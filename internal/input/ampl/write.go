package ampl

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/system/outfile"
)

// WriteNL writes a model as a text .nl file, with its names in .row and .col files beside it.
// Variables and rows are put in the order that the format demands. Parameters become
// numbers, and each soft row becomes a hard one with a penalised slack variable.
func WriteNL(path string, m *model.Model) error {
	w := newWriter(m)
	for id, n := range w.Graph.Nodes() {
		if n.Op == expr.Call && w.uses[id] > 0 {
			f := w.Graph.Function(expr.ID(id))
			if _, ok := f.(expr.Expander); ok {
				return fmt.Errorf("a .nl file needs each use of %s written out piece by piece, which would take more than the limit of %d terms; use a smaller table, or fewer elements", f.Name(), maxExpanded)
			}
			return fmt.Errorf("the model calls %s, which cannot be written to a .nl file", f.Name())
		}
	}
	if err := outfile.Write(path, w.model); err != nil {
		return err
	}
	if err := outfile.Write(namesPath(path, OnVars), writeLines(w.varNames)); err != nil {
		return err
	}
	return outfile.Write(namesPath(path, OnRows), writeLines(w.rowNames))
}

func writeLines(lines []string) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, strings.Join(lines, "\n")+"\n")
		return err
	}
}

// writer writes an export as text.
type writer struct {
	*export
	out                *bufio.Writer
	codes              [expr.If + 1]int // of each operation
	partner            map[int]int      // the variable that a row is complementary to
	varNames, rowNames []string
	wroteNaN           bool
}

func newWriter(m *model.Model) *writer {
	w := &writer{export: newExport(m), partner: map[int]int{}}
	for code, o := range slices.Backward(operators[:]) {
		w.codes[o.op] = code
	}
	for _, c := range m.Complements {
		w.partner[c.Row] = c.Var
	}
	oneLine := strings.NewReplacer("\n", " ", "\r", " ")
	for _, j := range w.varOrder {
		w.varNames = append(w.varNames, oneLine.Replace(w.Names.Var(j)))
	}
	for _, i := range w.rowOrder {
		w.rowNames = append(w.rowNames, oneLine.Replace(w.Names.Row(i)))
	}
	w.rowNames = append(w.rowNames, "objective")
	return w
}

func (w *writer) model(out io.Writer) error {
	w.out = bufio.NewWriterSize(out, windowSize)
	w.header()
	for _, id := range w.defined {
		w.line('V', w.number[id], 0, 0)
		w.operation(id)
	}
	for k, i := range w.rowOrder {
		w.line('C', k)
		if w.shift(i) != 0 {
			w.numeric(expr.Zero)
		} else {
			w.numeric(w.Rows[i].Expr)
		}
	}
	w.line('O', 0, count(w.Maximize))
	w.numeric(w.Objective.Expr)
	w.startAndBounds()
	w.linearParts()
	if w.wroteNaN {
		return errors.New("the model holds a NaN, which a .nl file cannot")
	}
	return w.out.Flush()
}

func count(b bool) int {
	if b {
		return 1
	}
	return 0
}

func longest(names []string) (n int) {
	for _, name := range names {
		n = max(n, len(name))
	}
	return n
}

func (w *writer) header() {
	var ranges, equations, entries int
	var complements [2]int // nonlinear, linear
	for i, row := range w.Rows {
		entries += len(row.Linear)
		if _, ok := w.partner[i]; ok {
			complements[count(w.isLinear(row))]++
			continue
		}
		form := boundsForm(w.RowLower[i], w.RowUpper[i])
		ranges, equations = ranges+count(form == '0'), equations+count(form == '4')
	}
	// The nonlinear variables of the objective are given as a prefix, which may take in others.
	both := w.varCounts[0]
	ofRows, ofObjective := both+w.varCounts[1], both
	if w.varCounts[2] > 0 {
		ofObjective = ofRows + w.varCounts[2]
	}
	fmt.Fprintf(w.out, `g3 1 1 0	# written by malm
 %d %d 1 %d %d	# variables, rows, objectives, ranges, equations
 %d %d %d %d 0 0	# nonlinear rows, objectives; complementary rows: linear, nonlinear
 0 0	# network rows
 %d %d %d	# nonlinear variables in rows, objectives, both
 0 0 0 1	# network variables, functions, arithmetic, flags
 0 0 0 0 0	# discrete variables
 %d %d	# entries of the Jacobian, of the gradient
 %d %d	# longest names of rows, of variables
 %d %d %d 0 0	# defined variables in both, rows, objectives
`, len(w.Lower), len(w.Rows), ranges, equations,
		w.nonlinearRows, count(!w.isLinear(w.Objective)), complements[1], complements[0],
		ofRows, ofObjective, both, entries, len(w.Objective.Linear), longest(w.rowNames), longest(w.varNames),
		w.definedCounts[0], w.definedCounts[1], w.definedCounts[2])
}

// shift returns the constant that is moved from a linear row to its bounds.
func (w *writer) shift(i int) float64 {
	if _, ok := w.partner[i]; ok {
		return 0
	}
	v, _ := w.Graph.Value(w.Rows[i].Expr)
	return v
}

func (w *writer) startAndBounds() {
	w.line('x', len(w.varOrder))
	for k, j := range w.varOrder {
		w.entry(k, w.Start[j])
	}
	if len(w.Rows) > 0 {
		w.line('r')
	}
	for _, i := range w.rowOrder {
		if j, ok := w.partner[i]; ok {
			finite := count(!math.IsInf(w.Lower[j], 0)) + 2*count(!math.IsInf(w.Upper[j], 0))
			fmt.Fprintln(w.out, 5, finite, w.position[j]+1)
		} else {
			w.bounds(w.RowLower[i]-w.shift(i), w.RowUpper[i]-w.shift(i))
		}
	}
	w.line('b')
	for _, j := range w.varOrder {
		w.bounds(w.Lower[j], w.Upper[j])
	}
}

func boundsForm(lo, hi float64) byte {
	if lo == hi {
		return '4'
	}
	return byte('0' + count(math.IsInf(lo, -1)) + 2*count(math.IsInf(hi, 1)))
}

func (w *writer) bounds(lo, hi float64) {
	line := append(w.out.AvailableBuffer(), boundsForm(lo, hi))
	if !math.IsInf(lo, -1) {
		line = w.appendReal(append(line, ' '), lo)
	}
	if !math.IsInf(hi, 1) && lo != hi {
		line = w.appendReal(append(line, ' '), hi)
	}
	w.endLine(line)
}

func (w *writer) linearParts() {
	if len(w.Rows) > 0 && len(w.Lower) > 0 {
		columns := make([]int, len(w.Lower))
		for _, row := range w.Rows {
			for _, t := range row.Linear {
				columns[t.Var]++
			}
		}
		w.line('k', len(columns)-1)
		sum := 0
		for _, n := range columns[:len(columns)-1] {
			sum += n
			w.endLine(strconv.AppendInt(w.out.AvailableBuffer(), int64(sum), 10))
		}
	}
	for k, i := range w.rowOrder {
		w.linearPart('J', k, w.Rows[i].Linear)
	}
	w.linearPart('G', 0, w.Objective.Linear)
}

func (w *writer) linearPart(letter byte, i int, terms []model.Term) {
	if len(terms) > 0 {
		w.line(letter, i, len(terms))
	}
	for _, t := range terms {
		w.entry(int(t.Var), t.Coef)
	}
}

// isLogical reports whether the format takes an operation for a truth value, not a number.
func isLogical(op expr.Op) bool { return op == expr.Not || op >= expr.Less && op <= expr.Or }

// numeric writes a node where a number is expected. Its recursion is bounded by maxInline.
func (w *writer) numeric(id expr.ID) {
	number, isDefined := w.number[id]
	switch n := w.Graph.Node(id); {
	case isDefined:
		w.line('v', number)
	case n.Op == expr.Var:
		w.line('v', w.position[n.A])
	case n.Op == expr.Const:
		w.endLine(w.appendReal(append(w.out.AvailableBuffer(), 'n'), n.Value()))
	default:
		w.operation(id)
	}
}

// operation writes the operation of a node, as a number.
func (w *writer) operation(id expr.ID) {
	if !isLogical(w.Graph.Node(id).Op) {
		w.apply(id)
		return
	}
	w.line('o', w.codes[expr.If])
	w.apply(id)
	w.line('n', 1)
	w.line('n', 0)
}

// logical writes a node where a truth value is expected.
func (w *writer) logical(id expr.ID) {
	if _, isDefined := w.number[id]; !isDefined && isLogical(w.Graph.Node(id).Op) {
		w.apply(id)
		return
	}
	w.line('o', opUnequal)
	w.numeric(id)
	w.line('n', 0)
}

func (w *writer) apply(id expr.ID) {
	op, operands := w.Graph.Node(id).Op, w.Graph.AppendOperands(nil, id)
	w.line('o', w.codes[op])
	if operators[w.codes[op]].operands == counted {
		fmt.Fprintln(w.out, len(operands))
	}
	for k, a := range operands {
		if op == expr.Not || op == expr.And || op == expr.Or || op == expr.If && k == 0 {
			w.logical(a)
		} else {
			w.numeric(a)
		}
	}
}

// line writes a letter and some integers.
func (w *writer) line(letter byte, fields ...int) {
	line := append(w.out.AvailableBuffer(), letter)
	for k, n := range fields {
		if k > 0 {
			line = append(line, ' ')
		}
		line = strconv.AppendInt(line, int64(n), 10)
	}
	w.endLine(line)
}

func (w *writer) entry(i int, v float64) {
	w.wroteNaN = w.wroteNaN || math.IsNaN(v)
	w.endLine(appendEntry(w.out.AvailableBuffer(), i, v))
}

func (w *writer) appendReal(line []byte, v float64) []byte {
	w.wroteNaN = w.wroteNaN || math.IsNaN(v)
	return appendReal(line, v)
}

// endLine writes a line, and leaves any error for Flush to report.
func (w *writer) endLine(line []byte) { _, _ = w.out.Write(append(line, '\n')) }

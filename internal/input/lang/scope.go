package lang

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/system/source"
)

// Scope is a model that has been read for a Go program. It keeps the model's names, so that the
// program can make expressions of them. It serves one goroutine at a time.
type Scope struct {
	*Program
	ParamNames   []string // of each expr.Param
	HasObjective bool

	builder *builder
}

// Adjustable marks the value of a param as one that changes between solves.
type Adjustable struct{ Value any }

// Open reads a model file. params holds numbers, slices of them, or texts as --set takes them.
func Open(path string, params map[string]any) (*Scope, error) {
	return newScope(loader{read: source.ReadFile}, path, params)
}

// Read is Open for the text of a model, whose data files are found from the current folder.
func Read(text string, params map[string]any) (*Scope, error) {
	const name = "model"
	if len(text) > maxBytes {
		return nil, &source.Error{File: name, Msg: fmt.Sprintf("the text is longer than the limit of %d MiB", maxBytes>>20)}
	}
	return newScope(loader{read: func(path string, limit int64) ([]byte, error) {
		if path == name {
			return []byte(text), nil
		}
		return source.ReadFile(path, limit)
	}}, name, params)
}

func newScope(l loader, path string, params map[string]any) (*Scope, error) {
	l.limits, l.fromGo, l.adjustable = defaultLimits(), true, map[string]bool{}
	var sets []Set
	for _, name := range slices.Sorted(maps.Keys(params)) {
		set, given := Set{Name: name}, params[name]
		if a, ok := given.(Adjustable); ok {
			l.adjustable[name], given = true, a.Value
		}
		var ok bool
		if set.Value, ok = spell(reflect.ValueOf(given), 0); !ok {
			return nil, fmt.Errorf("the param %q is given as %T; want a number, a slice of numbers that is not empty, or a string", name, given)
		}
		sets = append(sets, set)
	}
	b, err := l.open(path, sets)
	if err != nil {
		return nil, err
	}
	return &Scope{Program: &b.Program, ParamNames: b.adjustables, HasObjective: b.objectiveAt >= 0, builder: b}, nil
}

// spell writes a Go value that lies at some depth in slices as a model would, and reports whether it can.
func spell(v reflect.Value, depth int) (string, bool) {
	switch kind := v.Kind(); {
	case kind == reflect.Interface:
		return spell(v.Elem(), depth)
	case kind == reflect.String:
		return v.String(), true
	case v.CanFloat(), v.CanInt(), v.CanUint():
		return expr.FormatNumber(v.Convert(reflect.TypeFor[float64]()).Float()), true
	case kind != reflect.Slice && kind != reflect.Array, v.Len() == 0, depth == maxIndices:
		return "", false
	}
	entries := make([]string, v.Len())
	for k := range entries {
		var ok bool
		if entries[k], ok = spell(v.Index(k), depth+1); !ok {
			return "", false
		}
	}
	return "[" + strings.Join(entries, ", ") + "]", true
}

// Lookup expands an expression of the model's names, which must be one number.
func (s *Scope) Lookup(text string) (expr.Ref, error) {
	refs, err := s.lookup(text, func(n *node) shaped { return single(s.builder.eval(n, anywhere)) })
	if err != nil {
		return expr.Ref{}, err
	}
	return refs[0], nil
}

// LookupArray expands an expression of any shape, and returns its elements with the last index running fastest.
func (s *Scope) LookupArray(text string) ([]expr.Ref, error) {
	return s.lookup(text, func(n *node) shaped { return s.builder.expand(n, anywhere) })
}

func (s *Scope) lookup(text string, expand func(*node) shaped) (refs []expr.Ref, err error) {
	if s == nil {
		return nil, errors.New("only what came from Load or Parse has names to look up")
	}
	b := s.builder
	b.outsideText, b.steps.used, b.pace, b.stack = true, 0, pace{}, b.stack[:0]
	err = attempt("", text, func() {
		p := newParser(text, b.lexicon)
		n := p.arithmetic()
		if p.token.kind != endOfFile {
			p.unexpected("the end of the expression", "")
		}
		for _, v := range expand(&n).items() {
			if v.isConstant() {
				refs = append(refs, expr.Number(v.number))
			} else {
				refs = append(refs, b.graph.Ref(b.node(v)))
			}
		}
	})
	if e, ok := errors.AsType[*source.Error](err); ok && e.File == "" {
		e.Line = pick(strings.Contains(text, "\n"), e.Line, 0)
	}
	return pick(err == nil, refs, nil), err
}

// adjusted returns x, which an override has set, as parameters of the model if it asks for that.
// The indices are those of x within a computed array.
func (b *builder) adjusted(o *override, x shaped, indices ...int) shaped {
	if !b.adjustable[o.Name] {
		return x
	}
	w, k := o.word, 0
	return b.each(x, w.symbol.at, func(v value) value {
		if x.array != nil {
			indices, k = x.array.indices(k), k+1
		}
		if !v.isConstant() || !vec.IsFinite(v.number) {
			fail(w.symbol.at, fmt.Sprintf("the param %v is adjustable, so it must start as a finite number", w), "")
		}
		b.adjustables = append(b.adjustables, b.elementName(w.text, indices...))
		if b.hasTime {
			return value{id: b.Control.AddParam(v.number), uses: onParam}
		}
		return value{id: b.Static.AddParam(v.number), uses: onParam}
	})
}

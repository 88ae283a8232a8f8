package lang

import (
	"fmt"
	"slices"
	"strings"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model/expr"
	"github.com/malm-solver/malm/internal/system/source"
)

// Source is a model that is to be read more than once. It keeps the files as they first were,
// for they may be pipes. It serves one goroutine at a time.
type Source struct {
	Stop func() error // as in LoadUntil; only Load asks it

	path  string
	sets  []Set
	files map[string][]byte
}

// NewSource returns the source of a model file, which has not been read yet.
func NewSource(path string, sets []Set) *Source {
	return &Source{path: path, sets: slices.Clip(sets), files: map[string][]byte{}}
}

func (s *Source) loader() loader {
	return loader{limits: defaultLimits(), read: func(path string, limit int64) (raw []byte, err error) {
		raw, known := s.files[path]
		if !known {
			if raw, err = source.ReadFile(path, limit); err == nil {
				s.files[path] = raw
			}
		}
		return raw, err
	}}
}

// Load reads the model, and returns the params that some names stand for. That of an array stands for all its elements.
func (s *Source) Load(names []string) (*Program, []Param, error) {
	l := s.loader()
	l.watched, l.stop = map[string]bool{}, s.Stop
	names = slices.Clone(names)
	for k, name := range names {
		names[k] = strings.Join(strings.Fields(source.Plain(name)), "")
		stem, _, _ := strings.Cut(names[k], "[")
		l.watched[stem] = true
	}
	b, err := l.open(s.path, s.sets)
	if err != nil {
		return nil, nil, err
	}
	var params []Param
	for _, name := range names {
		found, err := b.paramsNamed(name)
		if err != nil {
			return nil, nil, err
		}
		for _, p := range found {
			if !slices.Contains(params, p) {
				params = append(params, p)
			}
		}
	}
	return new(b.Program), params, nil
}

// With reads the model with another value for one param.
func (s *Source) With(name string, value float64) (*Program, error) {
	return s.loader().load(s.path, append(s.sets, Set{name, expr.FormatNumber(value)}))
}

// watch records the elements that a declaration gives a param, if it is asked for.
func (b *builder) watch(w *word, x shaped) shaped {
	if !b.watched[w.text] {
		return x
	}
	for k, v := range x.items() {
		var indices []int
		if x.array != nil {
			indices = x.array.indices(k)
		}
		b.elements = append(b.elements, Param{b.elementName(w.text, indices...), v.number})
	}
	return x
}

func (b *builder) paramsNamed(name string) ([]Param, error) {
	refuse := func(msg, hint string) ([]Param, error) {
		return nil, &source.Error{File: b.Files[0], Msg: fmt.Sprintf("--sensitivity %s: %s", source.Abridge(name), msg), Hint: hint}
	}
	stem, _, _ := strings.Cut(name, "[")
	found := slices.DeleteFunc(slices.Clone(b.elements), func(p Param) bool { return p.Name != name && !strings.HasPrefix(p.Name, name+"[") })
	switch w := b.words[stem]; {
	case w == nil || w.symbol == nil:
		return refuse(fmt.Sprintf("the model has no param %q", source.Abridge(stem)), b.offerParams(stem))
	case w.symbol.kind != paramSymbol:
		return refuse(fmt.Sprintf("%v is %s, not a param", w, w.symbol.kind.noun()), "derivatives are taken with respect to params")
	case len(found) == 0:
		return refuse(w.String()+" has no such element", "")
	case slices.ContainsFunc(found, func(p Param) bool { return !vec.IsFinite(p.Value) }):
		return refuse("its value is infinite", "")
	}
	return found, nil
}

package lang

import (
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/system/source"
)

// inMemory returns a loader that sees the model m.malm, a few tables, and no other file.
func inMemory(text string) loader {
	files := map[string]string{
		"m.malm":     text,
		"obs.csv":    "t,y,Flow rate (l/s),note\n0,10,1,a\n1,20,2,\n3,0,4,c\n",
		"sub/de.csv": "t;y\n1;1,250\n2;2,500\n",
		"matrix.txt": "1 2 3\n4 5 6\n",
		"gaps.csv":   "t,y,s\n0,1,1\n1,NA,1\n2,5,\n,6,1\n4,9,2\n",
		"log.csv":    "Scan,Time,y,at\n1,23:30:00,1,0\n2,00:00:00,2,1\n2,01:30:00,4,2\n",
		"back.csv":   "t,y\n0,1\n2,NaN\n1,3\n",
	}
	return loader{limits: defaultLimits(), read: func(path string, _ int64) ([]byte, error) {
		if contents, ok := files[filepath.ToSlash(path)]; ok {
			return []byte(contents), nil
		}
		return nil, &source.Error{File: path, Msg: "no such file"}
	}}
}

func load(text string, sets ...Set) (*Program, error) { return inMemory(text).load("m.malm", sets) }

func mustLoad(t testing.TB, text string, sets ...Set) *Program {
	t.Helper()
	p, err := load(text, sets...)
	if err != nil {
		t.Fatalf("%s\n%v", source.Abridge(text), err)
	}
	return p
}

// values returns that of every node of a static model at its start.
func values(m *model.Model) []float64 {
	v := make([]float64, m.Graph.Len())
	m.Graph.EvalAll(v, m.Start, m.Params)
	return v
}

func objectiveAtStart(p *Program) float64 { return values(p.Static)[p.Static.Objective.Expr] }

// describe lists the variables and rows of a static model, with their values at the start.
func describe(m *model.Model) string {
	var parts []string
	for j, start := range m.Start {
		parts = append(parts, fmt.Sprintf("%s=%s%s", m.Names.Var(j), show(start), interval(m.Lower[j], m.Upper[j], 0)))
	}
	v := values(m)
	for i, row := range m.Rows {
		parts = append(parts, fmt.Sprintf("%s:%s%s", m.Names.Row(i), show(v[row.Expr]), interval(m.RowLower[i], m.RowUpper[i], m.Omega[i])))
	}
	return strings.Join(parts, " ")
}

func interval(lower, upper, omega float64) string {
	if math.IsInf(lower, -1) && math.IsInf(upper, 1) {
		return ""
	}
	return fmt.Sprintf("(%s,%s)", show(lower), show(upper)) + pick(omega > 0, "~"+show(omega), "")
}

func near(got, want float64) bool { return math.Abs(got-want) <= 1e-12*max(1, math.Abs(want)) }

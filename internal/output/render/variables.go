package render

import (
	"math"
	"strings"

	"github.com/malm-solver/malm/internal/output/result"
)

// family is the variables that differ only in their index, such as x[1] to x[n].
type family struct {
	name    string
	members []int32
}

// families groups the variables, in the order in which each family first appears.
func families(r *result.Result) []family {
	var all []family
	index := map[string]int{}
	k := -1
	for j := range r.Variables.Value {
		name := "x"
		if j < len(r.Names.Vars) {
			name = stem(r.Names.Var(j))
		}
		if k < 0 || all[k].name != name {
			var known bool
			if k, known = index[name]; !known {
				k, index[name] = len(all), len(all)
				all = append(all, family{name: name})
			}
		}
		all[k].members = append(all[k].members, int32(j))
	}
	return all
}

// stem returns a name without its index: "x" for "x[2,3]" and for "x23".
func stem(name string) string {
	if i := strings.IndexByte(name, '['); i > 0 {
		return name[:i]
	}
	return strings.TrimRight(name, "0123456789")
}

// How many members of a long family are shown: the first few, and the last.
const fewestMembers, mostMembers = 3, 6

// variableTable lists the variables in about most rows. It shortens long families
// first, so that a lone variable is not lost behind a long array.
func variableTable(r *result.Result, all []family, most int, withBounds bool) Table {
	e := variablesOf(r)
	t := Table{Columns: []Column{{Title: "name"}, {"value", true}, {Title: "bounds"}}}
	add := func(members ...int32) {
		for _, j := range members {
			bounds := ""
			if withBounds {
				bounds = interval(e.bounds(int(j)))
			}
			t.Add("", e.name(int(j)), Number(e.Value[j], ValueDigits), bounds)
		}
	}
	if len(e.Value) <= most {
		for j := range e.Value {
			add(int32(j))
		}
		return t
	}
	each, left := min(max(fewestMembers, most/2/len(all)), mostMembers), len(e.Value)
	for _, f := range all {
		if len(t.Rows) >= most {
			break
		}
		n := len(f.members)
		left -= n
		if n <= each+1 {
			add(f.members...)
			continue
		}
		hidden := f.members[each-1 : n-1]
		low, high := math.Inf(1), math.Inf(-1)
		for _, j := range hidden {
			low, high = min(low, e.Value[j]), max(high, e.Value[j])
		}
		add(f.members[:each-1]...)
		t.addRemark("... " + Grouped(len(hidden)) + " more, from " + Number(low, ValueDigits) + " to " + Number(high, ValueDigits))
		add(f.members[n-1])
	}
	t.AddMore(left)
	return t
}

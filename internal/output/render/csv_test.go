package render

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/malm-solver/malm/internal/output/result"
)

func TestCSV(t *testing.T) {
	for want, r := range map[string]*result.Result{
		"name,value,lower,upper,multiplier\na,120.5,0,,0\nrate,9.999999999,0,10,-0.5\nx[1],-0.25,,,0\n": static(),
		"t,x,u,costate(x)\n0,1e-17,1,4\n1,1,1,3\n1,1,0,3\n2,1,0,2\n":                                    bangBang(),
	} {
		if diff := cmp.Diff(want, render(t, CSV, r)); diff != "" {
			t.Error(diff)
		}
	}
}

func TestNamesAreNotFormulas(t *testing.T) {
	for name, cell := range map[string]string{
		"=cmd()": "'=cmd()", "+1": "'+1", "-x": "'-x", "@a": "'@a", " =1": "' =1", "\t=1": `\t=1`,
		"x[1,2]": `"x[1,2]"`, `a"b`: `"a""b"`, "a b'$(x)": "a b'$(x)",
	} {
		for _, r := range named(name) {
			if got := render(t, CSV, r); !strings.Contains("\n"+got, "\n"+cell+",") {
				t.Errorf("want the cell %s in\n%s", cell, got)
			}
		}
	}
}

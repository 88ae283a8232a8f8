package cli

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// runCheck runs malm check on a model with the given text.
func runCheck(t *testing.T, model string, flags ...string) (stdout string, status exitStatus) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "model.malm")
	if err := os.WriteFile(path, []byte(model), 0o600); err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	status = exitStatus(Main(append([]string{"malm", "check", path}, flags...), &out, &out))
	return out.String(), status
}

func TestCheckJSON(t *testing.T) {
	text, status := runCheck(t, "var x >= 0; var y, idle; minimize x + y^2; a: y = 1; b: 1e6*y = 1e6", "--solve", "--json")
	var got, want map[string]any
	if err := json.Unmarshal([]byte(text), &got); err != nil || status != exitSolved {
		t.Fatalf("got %v, %v and\n%s", status, err, text)
	}
	if err := json.Unmarshal([]byte(`{
		"format": 1,
		"size": {"variables": 3, "fixed": 0, "bounded": 1, "constraints": 2, "equalities": 2, "inequalities": 0, "soft": 0,
			"nonlinear": 0, "jacobian_entries": 2, "hessian_entries": 1, "degrees_of_freedom": 1},
		"warnings": [], "undefined": [], "unused_variables": ["idle"], "constant_constraints": [], "flat_constraints": [],
		"badly_scaled_constraints": [{"name": "b", "largest_derivative": 1e6}],
		"badly_scaled_variables": [{"name": "y", "largest_derivative": 1e6}],
		"solve": {"status": "solved", "conflicts": [], "global": false, "active": {"constraints": 2, "bounds": 1,
			"degrees_of_freedom": 1, "redundant": [{"name": "b", "on_constraints": ["a"], "on_bounds": []}]}}
	}`), &want); err != nil {
		t.Fatal(err)
	}
	message := cmp.FilterPath(func(p cmp.Path) bool { return p.Last().String() == `["message"]` }, cmp.Ignore())
	if diff := cmp.Diff(want, got, message); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestCheckText(t *testing.T) {
	const control = "time t in [0, 1]; state x; control u; x' = u; x(0) = 1; x(1) = 0; again: 2*x(1) = 0; minimize integral(u^2)"
	for _, tc := range []struct {
		model, flags, want string
		status             exitStatus
	}{
		{"var x; minimize x^2", "", "Nothing amiss", exitSolved},
		{"var x[1..100]; minimize x[1]^2", "", "... 87 more", exitSolved},
		{"var x >= 0; minimize x - log(x)", "", "harmless", exitSolved},
		{"var x; x = 1; x^2 = 1", "", "Degrees of freedom  -1", exitSolved},
		{"var x[1..20000]; minimize sum(i in 1..20000, x[i])^2", "", "20,000  (0 bounded", exitSolved},
		{"var x; x^2 = -1", "--solve", "a local finding", exitInconsistent},
		{"var x; minimize x", "--solve", "Not solved", exitNoAnswer},
		{"var x", "--tol -1", `--tol must be a number above 0, not "-1"`, exitBadInput},
		{"var x; minimize y", "", "model.malm:1:17", exitBadInput},
		{"time t in [0, 1]; state x; control u <= 1; x' = u; x(0) = 0; goal: x(1) = 2", "--solve", "goal  missed by 1", exitInconsistent},
		{control, "--solve", "again  depends on", exitSolved},
	} {
		if got, status := runCheck(t, tc.model, strings.Fields(tc.flags)...); status != tc.status || !strings.Contains(got, tc.want) {
			t.Errorf("%s: got %v and\n%s\nwant %v and %q", tc.model, status, got, tc.status, tc.want)
		}
	}
}

package cli

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const pyomoModels = "testdata/pyomo"

// solFile is a .sol file, read by position as Pyomo's appsi interface reads it.
type solFile struct {
	message  string
	code     int
	duals, x []float64
	suffixes map[string]map[int]float64
	order    []string // of the suffixes
}

func readSol(t *testing.T, path string) solFile {
	t.Helper()
	lines := strings.Split(strings.TrimSuffix(readText(t, path), "\n"), "\n")
	number := func(text string) float64 {
		v, err := strconv.ParseFloat(text, 64)
		if err != nil {
			t.Fatalf("%s: %v", path, err)
		}
		return v
	}
	take := func(count int) (values []float64) {
		for _, line := range lines[:count] {
			values = append(values, number(line))
		}
		lines = lines[count:]
		return values
	}
	sol := solFile{message: lines[0] + "\n" + lines[1], suffixes: map[string]map[int]float64{}}
	lines = lines[4:]
	counts := take(8)[4:]
	sol.duals, sol.x = take(int(counts[0])), take(int(counts[2]))
	sol.code, lines = int(number(strings.TrimPrefix(lines[0], "objno 0 "))), lines[1:]
	for len(lines) > 0 {
		count, name := int(number(strings.Fields(lines[0])[2])), lines[1]
		sol.order, sol.suffixes[name] = append(sol.order, name), map[int]float64{}
		for _, line := range lines[2 : 2+count] {
			index, value, _ := strings.Cut(line, " ")
			sol.suffixes[name][int(number(index))] = number(value)
		}
		lines = lines[2+count:]
	}
	return sol
}

// callSolver solves a .nl file as a client would, and returns the answer and the log.
func callSolver(t *testing.T, model string, args ...string) (solFile, string) {
	t.Helper()
	var log bytes.Buffer
	out := filepath.Join(t.TempDir(), "out.sol")
	if status := Main(append([]string{"malm", "-o" + out, model, "-AMPL"}, args...), &log, &log); status != 0 {
		t.Fatalf("exit status %d:\n%s", status, &log)
	}
	return readSol(t, out), log.String()
}

func checkNear(t *testing.T, what string, got, want []float64) {
	t.Helper()
	for i, v := range want {
		if len(got) != len(want) || !(math.Abs(got[i]-v) <= 2e-6*max(1, math.Abs(v))) {
			t.Errorf("%s: got %v; want %v", what, got, want)
			return
		}
	}
}

// figureAfter returns the last figure on the line with a label.
func figureAfter(t *testing.T, log, label string) float64 {
	t.Helper()
	found := regexp.MustCompile(label + `\.*:(?: +(\S+))+`).FindStringSubmatch(log)
	if found == nil {
		t.Fatalf("the log has no %q:\n%s", label, log)
	}
	v, _ := strconv.ParseFloat(found[1], 64)
	return v
}

// intrinsicDuals are 1/g′(1/2) for the functions g of the model intrinsics.
func intrinsicDuals() []float64 {
	const x = 0.5
	cos, cosh, root := math.Cos(x), math.Cosh(x), math.Sqrt(1-x*x)
	return []float64{
		x, x * math.Ln10, math.Exp(-x), 2 * math.Sqrt(x), 1 / cos, -1 / math.Sin(x), cos * cos, root, -root, 1 + x*x,
		1 / cosh, 1 / math.Sinh(x), cosh * cosh, math.Sqrt(1 + x*x), math.Sqrt(x * (x + 2)), 1 - x*x,
		1 / (2.5 * math.Pow(x, 1.5)), 1 / (math.Sqrt(3) * math.Log(3)), 1 / (math.Sqrt(1+x) * (math.Log(1+x) + x/(1+x))),
		(1 + x) * (1 + x), -1 / (3 * x * x),
	}
}

// The solutions are exact, but for dae_radau's, which is Ipopt's.
func TestModelsWrittenByPyomo(t *testing.T) {
	type v = []float64
	for _, tc := range []struct {
		name, option     string
		objective        float64
		x, duals, zL, zU v
	}{
		{name: "named_exprs", objective: 6, x: v{math.Sqrt2, math.Sqrt2, 1, 3}, duals: v{2, 2 / math.E, 0, 0}},
		{name: "expr_if", objective: 16.25, x: v{1.5, 3}},
		{name: "abs_value", objective: 3.75, x: v{-2, 0.5}, duals: v{2}},
		{name: "intrinsics", objective: 10.5, x: slices.Repeat(v{0.5}, 21), duals: intrinsicDuals()},
		{name: "floor_ceil", objective: 25, x: v{2.5, 5}, duals: v{-10}},
		{name: "maximise", objective: 2 + 2*math.Ln2, x: v{2, 1, 2, 1}, duals: v{1}, zL: v{0, 0, 0, -4}, zU: v{0, 0, 3, 0}},
		{name: "ranges", objective: 11, x: v{2, 2, -1}, duals: v{-0.5, 0, 2, 0, 0, 2}},
		{name: "fixed_vars", objective: 2, x: v{1, 2, 3}, duals: v{-2, 0}, zL: v{0, 0, 4}, zU: v{0, 0, 0}},
		{name: "no_objective", x: v{4, 3}, duals: v{0, 0}},
		{name: "no_constraints", x: v{2, 4}},
		{name: "const_objective", objective: 7, x: v{math.Ln2, 1 / math.Ln2}, duals: v{0, 0}},
		{name: "scaling_suffix", objective: 2e6, x: v{2e5, 2e-4}, duals: v{-0.02}},
		{name: "scaling_suffix", option: "nlp_scaling_method=user-scaling", objective: 2e6, x: v{2e5, 2e-4}, duals: v{-0.02}},
		{name: "warm_start", objective: 4, x: v{1, 1, 0, 2}, duals: v{2}, zL: v{0, 0, 2, 0}, zU: v{0, 0, 0, -2}},
		{name: "labels_lp", objective: 80, x: v{10, 20, 0, 0, 5, 15}},
		{name: "dae_radau", objective: 0.76159413},
		{name: "integer_vars", objective: 1.984375, x: v{0.125, 2.6, 15.0 / 32, 1.5}},
		{name: "mpec", objective: 2, x: v{2, 2, 0, -0.5, 1.5}},
	} {
		twins, _ := filepath.Glob(filepath.Join(pyomoModels, tc.name+"_b.nl"))
		for _, model := range append(twins, filepath.Join(pyomoModels, tc.name+".nl")) {
			t.Run(filepath.Base(model), func(t *testing.T) {
				sol, log := callSolver(t, model, tc.option)
				if sol.code != 0 || !strings.Contains(sol.message, "\nOptimal Solution Found") {
					t.Errorf("got code %d and %q; want success", sol.code, sol.message)
				}
				checkNear(t, "objective", v{figureAfter(t, log, "Objective")}, v{tc.objective})
				checkNear(t, "x", sol.x, tc.x)
				checkNear(t, "duals", sol.duals, tc.duals)
				checkNear(t, "zL", dense(sol.suffixes["ipopt_zL_out"], len(sol.x)), tc.zL)
				checkNear(t, "zU", dense(sol.suffixes["ipopt_zU_out"], len(sol.x)), tc.zU)
				checkAsPyomoReads(t, sol, log)
			})
		}
	}
}

func dense(entries map[int]float64, n int) []float64 {
	values := make([]float64, n)
	for i, v := range entries {
		values[i] = v
	}
	return values
}

// checkAsPyomoReads holds a log and an answer to what Pyomo's strictest readers assume.
func checkAsPyomoReads(t *testing.T, sol solFile, log string) {
	t.Helper()
	rows := regexp.MustCompile(`(?m)^[ \t]*\d.*`).FindAllString(log, -1)
	for _, row := range rows {
		fields := strings.Fields(row)
		if len(fields) < 10 {
			t.Fatalf("a line starts with a digit and lacks Ipopt's ten columns: %q", row)
		}
		fields[0] = strings.TrimSuffix(fields[0], "r")
		for _, field := range fields[:10] {
			if _, err := strconv.ParseFloat(field, 64); err != nil && field != "-" {
				t.Errorf("%q is not a number in %q", field, row)
			}
		}
	}
	if steps := int(figureAfter(t, log, "Number of Iterations")); len(rows) != steps+1 {
		t.Errorf("%d rows for %d iterations:\n%s", len(rows), steps, log)
	}
	if len(sol.order) < 2 || sol.order[0] != "ipopt_zU_out" || sol.order[1] != "ipopt_zL_out" {
		t.Errorf("the suffixes are %v; want ipopt_zU_out and ipopt_zL_out first", sol.order)
	}
}

func TestWarmStart(t *testing.T) {
	for option, warm := range map[string]bool{"warm_start_init_point=yes": true, "": true, "warm_start_init_point=no": false} {
		_, log := callSolver(t, filepath.Join(pyomoModels, "warm_start.nl"), option)
		if steps := figureAfter(t, log, "Number of Iterations"); (steps <= 2) != warm {
			t.Errorf("%q: %g iterations", option, steps)
		}
	}
}

func TestEveryFiniteBoundHasAMultiplier(t *testing.T) {
	sol, _ := callSolver(t, filepath.Join(pyomoModels, "maximise.nl"))
	if lower, upper := len(sol.suffixes["ipopt_zL_out"]), len(sol.suffixes["ipopt_zU_out"]); lower != 4 || upper != 2 {
		t.Errorf("%d lower and %d upper multipliers; want 4 and 2", lower, upper)
	}
}

// writeRows writes "minimise (x² + 2y²)/2 with x + y = 1, x + y = 3 and x ≤ 10", with more segments.
func writeRows(t *testing.T, segments string) string {
	t.Helper()
	return writeNL(t, "g3 1 1 0\n2 3 1 0 2\n0 1\n0 0\n0 2 0\n0 0 0 1\n0 0 0 0 0\n5 2\n0 0\n0 0 0 0 0\n"+segments+
		"C0\nn0\nC1\nn0\nC2\nn0\nO0 0\no0\no2\nn0.5\no5\nv0\nn2\no5\nv1\nn2\nr\n4 1\n4 3\n1 10\nb\n3\n0 -1e20 1e20\nk1\n3\n"+
		"J0 2\n0 1\n1 1\nJ1 2\n0 1\n1 1\nJ2 1\n0 1\nG0 2\n0 0\n1 0\n")
}

func writeNL(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "m.nl")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// With x + y = s the least objective is s²/3, at (2s/3, s/3).
func TestContradictoryRows(t *testing.T) {
	for _, tc := range []struct {
		name, segments, option string
		code                   int
		s                      float64
		violation              []float64
	}{
		{name: "hard", code: 200, s: 2, violation: []float64{1, 1, 0}},
		{name: "one soft by suffix", segments: "S5 1 omega\n1 0.5\n", s: 1},
		{name: "both soft by option", option: "omega=1", s: 1.5},                                        // 2s/3 + (s−1) + (s−3) = 0
		{name: "suffix beats option", segments: "S5 1 omega\n1 0.5\n", option: "omega=1", s: 21.0 / 11}, // 2s/3 + (s−1) + 2(s−3) = 0
	} {
		t.Run(tc.name, func(t *testing.T) {
			sol, log := callSolver(t, writeRows(t, tc.segments), tc.option)
			if sol.code != tc.code || strings.Contains(sol.message, "\nProblem may be infeasible") != (tc.code == 200) {
				t.Errorf("got code %d and %q; want %d", sol.code, sol.message, tc.code)
			}
			checkNear(t, "x", sol.x, []float64{2 * tc.s / 3, tc.s / 3})
			checkNear(t, "violation", dense(sol.suffixes["violation"], 3), tc.violation)
			checkAsPyomoReads(t, sol, log)
			if far := sol.suffixes["ipopt_zU_out"]; len(far) > 0 {
				t.Errorf("1e20 counts as a bound: %v", far)
			}
		})
	}
}

func TestOutcomesOtherThanSuccessStillGiveAnAnswer(t *testing.T) {
	for _, tc := range []struct {
		model, option, phrase string
		code                  int
	}{
		{"ranges", "max_iter=1", "Maximum Number of Iterations Exceeded", 400},
		{"ranges", "max_cpu_time=1e-9", "Maximum CPU Time Exceeded", 401},
		{"no_constraints", "obj_scaling_factor=-1", "problem might be unbounded", 300},
		{"ranges", "method=haleqo", "did not start", 501},
	} {
		sol, _ := callSolver(t, filepath.Join(pyomoModels, tc.model+".nl"), tc.option)
		if _, phrase, _ := strings.Cut(sol.message, "\n"); sol.code != tc.code || !strings.Contains(phrase, tc.phrase) || len(sol.x) == 0 || len(sol.order) != 2 {
			t.Errorf("%s: got %+v; want code %d and %q", tc.option, sol, tc.code, tc.phrase)
		}
	}
}

// Pyomo cannot write a two-sided condition, but JuMP and AMPL do. Here the rows are
// x − 3, y − 0.25 and z + 3, and each variable lies in [−1, 1].
func TestTwoSidedComplementarity(t *testing.T) {
	sol, log := callSolver(t, writeNL(t, "g3 1 1 0\n3 3 0 0 0\n0 0 3 0 3 0\n0 0\n0 0 0\n0 0 0 1\n0 0 0 0 0\n3 0\n0 0\n0 0 0 0 0\n"+
		"C0\nn-3\nC1\nn-0.25\nC2\nn3\nr\n5 3 1\n5 3 2\n5 3 3\nb\n0 -1 1\n0 -1 1\n0 -1 1\nk2\n1\n2\nJ0 1\n0 1\nJ1 1\n1 1\nJ2 1\n2 1\n"))
	if sol.code != 0 {
		t.Error(sol.message)
	}
	checkNear(t, "x", sol.x, []float64{1, 0.25, -1})
	checkAsPyomoReads(t, sol, log)
}

// The model is "maximise x with −1e20 ≤ x ≤ 1e6".
func TestWhichBoundsCountAsAbsent(t *testing.T) {
	model := writeNL(t, "g3 1 1 0\n1 0 1 0 0\n0 0\n0 0\n0 0 0\n0 0 0 1\n0 0 0 0 0\n0 1\n0 0\n0 0 0 0 0\nO0 1\nn0\nb\n0 -1e20 1e6\nG0 1\n0 1\n")
	for _, tc := range []struct {
		option       string
		code, lowers int
	}{{"", 0, 0}, {"nlp_upper_bound_inf=1e6", 300, 0}, {"nlp_lower_bound_inf=-1e21", 0, 1}} {
		if sol, _ := callSolver(t, model, tc.option); sol.code != tc.code || len(sol.suffixes["ipopt_zL_out"]) != tc.lowers {
			t.Errorf("%q: got %+v; want code %d and %d lower bounds", tc.option, sol, tc.code, tc.lowers)
		}
	}
}

// With L the logistic function, the rows are L(x) = 3/4, signpow(y − 1, 3/2) = −8 and z + L(1000x) = 0.
// All start at 0, where L is joined from two halves, and the last overflows if it is not.
func TestLogisticAndSignedPower(t *testing.T) {
	sol, _ := callSolver(t, writeNL(t, "g3 1 1 0\n3 3 0 0 3\n3 0\n0 0\n2 0 0\n0 0 0 1\n0 0 0 0 0\n4 0\n0 0\n0 0 0 0 0\n"+
		"C0\no79\nv0\nC1\no80\no1\nv1\nn1\nn1.5\nC2\no79\no2\nn1000\nv0\nr\n4 0.75\n4 -8\n4 0\nb\n3\n3\n3\n"+
		"J0 1\n0 0\nJ1 1\n1 0\nJ2 2\n0 0\n2 1\n"))
	checkNear(t, sol.message, sol.x, []float64{math.Log(3), -3, -1})
}

// parmest and IDAES read these lines by their beginnings, and Pyomo's newer interface by this pattern.
func TestClosingStatistics(t *testing.T) {
	_, log := callSolver(t, filepath.Join(pyomoModels, "maximise.nl"))
	const pair = `\.*:\s+([-+e0-9.]+)\s+([-+e0-9.]+)\s+`
	found := regexp.MustCompile("Objective" + pair + "Dual infeasibility" + pair + "Constraint violation" + pair +
		"Variable bound violation" + pair + "Complementarity" + pair + "Overall NLP error" + pair).FindStringSubmatch(log)
	if found == nil {
		t.Fatalf("no table of errors in:\n%s", log)
	}
	unscaled := make([]float64, 6)
	for i := range unscaled {
		unscaled[i], _ = strconv.ParseFloat(found[2+2*i], 64)
	}
	checkNear(t, "the unscaled column", unscaled, []float64{2 + 2*math.Ln2, 0, 0, 0, 0, 0})
	for _, pattern := range []string{
		`\n +\d+ .*\n\nNumber of Iterations\.{4}: \d+\n`,
		`\nNumber of objective function evaluations += [1-9]`,
		`\nNumber of Lagrangian Hessian evaluations += [1-9]`,
		`\nTotal CPU secs in IPOPT \(w/o function evaluations\)   = +\d`,
		`\nTotal CPU secs in NLP function evaluations           = +\d`,
	} {
		if !regexp.MustCompile(pattern).MatchString(log) {
			t.Errorf("nothing matches %s in:\n%s", pattern, log)
		}
	}
	if _, log = callSolver(t, writeRows(t, "")); !regexp.MustCompile(`\n +\d+r `).MatchString(log) {
		t.Errorf("no row is marked as restoration in:\n%s", log)
	}
}

// Each model has the one variable x ≥ 0, and μ is 0.01.
func TestMuTarget(t *testing.T) {
	const head = "g3 1 1 0\n1 1 1 0 0\n0 1\n0 0\n0 1 0\n0 0 0 1\n0 0 0 0 0\n1 1\n0 0\n0 0 0 0 0\nC0\nn0\n"
	for _, tc := range []struct {
		name, objective, row string
		want                 float64
	}{
		{"minimise 4x", "O0 0\no2\nn4\nv0", "3", 0.0025},                                // 4 = μ/x
		{"maximise −1e4·x²", "O0 1\no2\nn-1e4\no5\nv0\nn2", "3", math.Sqrt(0.01 / 2e4)}, // 2e4·x = μ/x
		{"no objective, and a row x ≤ 3", "O0 0\nn0", "1 3", 1.5},                       // the centre
		{"minimise x, with a row x ≥ 0", "O0 0\nv0", "2 0", 0.02},                       // 1 = 2μ/x
	} {
		model := writeNL(t, head+tc.objective+"\nx1\n0 1\nr\n"+tc.row+"\nb\n2 0\nJ0 1\n0 1\nG0 1\n0 0\n")
		sol, _ := callSolver(t, model, "mu_target=0.01")
		if sol.code != 0 || !(math.Abs(sol.x[0]/tc.want-1) < 1e-4) { // the barrier's damping moves it a little
			t.Errorf("%s: got %v; want %g (%s)", tc.name, sol.x, tc.want, sol.message)
		}
	}
}

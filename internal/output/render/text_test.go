package render

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/output/result"
)

func TestText(t *testing.T) {
	inconsistent := static()
	inconsistent.Status, inconsistent.Message, inconsistent.Violation = nlp.Inconsistent, "no way", 1.5
	inconsistent.Rows.Value[1] = 2.5
	inconsistent.Conflicts = []nlp.Conflict{{Name: "cap", Index: 1, Amount: 1.5}, {Name: "rate", Index: 1, Bound: true, Amount: 0.75}}
	for want, r := range map[string]*result.Result{
		`Solved in 9 iterations: all is well

Objective  1.25

Variables
  a     120.5
  rate   10
  x[1]   -0.25

Active limits
  name  limit  multiplier
  cap   >= 4    2
  rate  <= 10  -0.5
`: static(),
		`Inconsistent: no way

Objective  1.25  (at the least violation)
Violation  1.5  (norm over hard constraints)

Variables
  a     120.5
  rate   10
  x[1]   -0.25

Active limits
  rate  <= 10

Conflicts  (largest first)
  name           off by  value  wanted
  cap            1.5      2.5   >= 4
  bound on rate  0.75    10     [0, 10]
`: inconsistent,
		`Solved

Objective  2  (maximised, estimated error 2e-7)
Residual   3e-9  (of the path constraints over time)

Trajectories  (t from 0 to 2, 2 elements of degree 1)
  name  start  end  min  max
  x     0      1    0    1
  u     1      0    0    1

Active limits
  name  limit  when
  u     <= 1   t = 0 to 1
`: bangBang(),
	} {
		if diff := cmp.Diff(want, render(t, Text, r)); diff != "" {
			t.Error(diff)
		}
	}
}

func TestPenaltyStandsBesideTheObjective(t *testing.T) {
	r := static()
	r.Maximize, r.Penalty = true, 0.5
	want := "Objective  1.25  (maximised, without the penalty)\nPenalty    0.5  (of soft constraints; the objective with it is 0.75)\n"
	if got := render(t, Text, r); !strings.Contains(got, want) {
		t.Errorf("got\n%s", got)
	}
}

func TestResidualOfAFitNamesItsSoftConditions(t *testing.T) {
	r := bangBang()
	r.Rows.Omega = []float64{0, 0.01}
	if got := render(t, Text, r); !strings.Contains(got, "over time, and of soft point conditions)") {
		t.Errorf("got\n%s", got)
	}
}

func TestArcsOnBounds(t *testing.T) {
	time := counting(0, 1001)
	for want, f := range map[string]func(t float64) float64{
		"":                       func(t float64) float64 { return t * t }, // starts on the bound, and leaves at once
		"0 to 1000":              func(t float64) float64 { return 1e-9 * (2 + math.Sin(t)) },
		"100 to 300|800 to 1000": func(t float64) float64 { return max(0, 100-t, min(t-300, 800-t)) },
	} {
		s := result.Series{State: true, Upper: inf}
		for _, at := range time {
			s.Value = append(s.Value, f(at))
		}
		if got := strings.Join(spansAt(&result.Control{Time: time}, s, 0), "|"); got != want {
			t.Errorf("got %q; want %q", got, want)
		}
	}
}

func TestAControlThatGrazesItsBoundTouchesItOnce(t *testing.T) {
	c, s := &result.Control{Time: counting(0, 1001)}, result.Series{Lower: -1, Upper: 1}
	for _, at := range c.Time {
		s.Value = append(s.Value, math.Cos((at-416)/500))
	}
	if got := strings.Join(spansAt(c, s, 1), "|"); got != "416" {
		t.Errorf("got %q; want 416", got)
	}
}

func TestTimesKeepTheirDigitsOnALateHorizon(t *testing.T) {
	c := &result.Control{Time: []float64{2020, 2022}, Switches: []float64{2020.123456789}}
	if got := spanText(c, 2020.123, 2021.456) + "; " + eventNotes(c)[0]; got != "2020.12 to 2021.46; a control switches at 2020.1235" {
		t.Errorf("got %q", got)
	}
}

func TestManyVariablesAreAbridged(t *testing.T) {
	got := render(t, Text, huge(10_000))
	for _, want := range []string{"first", "x[2] ", "... 9,994 more, from 5 to 9998", "x[9999]", "last", "... 19,990 more"} {
		if !strings.Contains(got, want) || strings.Count(got, "\n") > 40 {
			t.Fatalf("want a short text with %q; got\n%s", want, got)
		}
	}
}

func TestColourAndSparklinesNeedATerminal(t *testing.T) {
	d := textDocument(bangBang(), true)
	d.Message = "one two three four"
	coloured, plain := screen{live: true, colour: true, width: 16}.document(d), screen{live: true, width: 16}.document(d)
	if !strings.HasPrefix(coloured, "\x1b[1;32mSolved\x1b[0m: one two\nthree four\n") {
		t.Errorf("want a green verdict and a wrapped message; got %q", coloured)
	}
	if strings.Contains(plain, "\x1b") || !strings.Contains(plain, "▇▇▇▇▇▇▇▇▇▇▁▁▁▁▁▁▁▁▁▁") {
		t.Errorf("want no colour, and a step in u; got %q", plain)
	}
}

func TestNamesCannotSteerTheTerminal(t *testing.T) {
	for _, r := range named("a b'$(x)\x1b[2J\r\u202e") {
		if got := render(t, Text, r); strings.ContainsAny(got, "\x1b\r\u202e") || !strings.Contains(got, `a b'$(x)\x1b[2J\r\u202e`) {
			t.Errorf("got %q", got)
		}
	}
}

func TestFormats(t *testing.T) {
	got := []string{
		Number(1.0/3, 3), Number(-2.5e-7, 7), Number(1.5e12, 7), Number(1234.5678, 2), Number(math.Copysign(0, -1), 7),
		Number(math.NaN(), 7), Number(inf, 7), Number(-inf, 7), Count(1, "case"), Count(1234567, "case"),
		Duration(4300 * time.Microsecond), Duration(250 * time.Millisecond), Duration(90 * time.Second), Duration(3 * time.Hour),
	}
	want := strings.Split("0.333|-2.5e-7|1.5e12|1235|0|undefined|inf|-inf|1 case|1,234,567 cases|4.3 ms|250 ms|90 s|3 h", "|")
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

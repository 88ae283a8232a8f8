package sweep

import (
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/malm-solver/malm/internal/system/seeded"
)

func TestLists(t *testing.T) {
	for list, want := range map[string]string{
		"1, 2,3":                   "1|2|3",
		"0:0.1:0.3":                "0|0.1|0.2|0.3",
		"0:0.4:1":                  "0|0.4|0.8",
		"1,5:7":                    "1|5|6|7",
		"1:−0.5:0":                 "1|0.5|0",
		"2:2":                      "2",
		"1e-6:x100:1":              "1e-06|0.0001|0.01|1",
		"8:x0.5:1":                 "8|4|2|1",
		"pi/2,max(1,2),[1,2]":      "pi/2|max(1,2)|[1,2]",
		`C:\a.csv,"b,c.csv",a b'(`: `C:\a.csv|b,c.csv|a b'(`,
	} {
		if got, err := parseValues(list); err != nil || strings.Join(got, "|") != want {
			t.Errorf("%s: got %q, %v; want %s", list, got, err, want)
		}
	}
}

func TestBadLists(t *testing.T) {
	for list, want := range map[string]string{
		"": "missing", "1,,2": "missing", "1:2:3:4": "is not FIRST", "0:pi": "plain numbers", "0:1:inf": "plain numbers",
		"0:0:1": "never gets", "3:1": "never gets", "0:x2:8": "never gets", "1:x-2:8": "never gets", "1:x0.5:0": "never gets",
		"0:1e-300:1": "more than 1,000,000", "1:x1.0001:1e9": "more than 1,000",
		"0:1:0.1": "the step goes in the middle", // as Python would order them
	} {
		if got, err := parseValues(list); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %.20q, %v; want %q", list, got, err, want)
		}
	}
}

func TestRangeEndsOnItsLastValue(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		first, step, n := rapid.IntRange(-999, 999).Draw(t, "first"), rapid.IntRange(1, 99).Draw(t, "step"), rapid.IntRange(1, 50).Draw(t, "n")
		last := fmt.Sprintf("%de-3", first+n*step)
		got, err := parseValues(fmt.Sprintf("%de-3:%de-3:%s", first, step, last))
		if err != nil || len(got) != n+1 || !sameSetting(got[n], last) {
			t.Fatalf("got %v, %v; want %d values up to %s", got, err, n+1, last)
		}
	})
}

package source

import "testing"

func TestQuotes(t *testing.T) {
	var q Quotes
	if a, b, c := q.Add(7, "x = 1"), q.Add(7, "y <= # why\n   2 "), q.Add(70, "z = 3"); a != "line 7" || b != "line 7 (2)" || c != "line 70" {
		t.Errorf("the names are %q, %q and %q", a, b, c)
	}
	for message, want := range map[string]string{
		"line 7":                         "x = 1 (line 7)",
		"line 7 (2)[3,1].2 and line 70.": "y <= 2 (line 7 (2)[3,1].2) and z = 3 (line 70).",
		"misses line 7 (2.5)":            "misses x = 1 (line 7) (2.5)",
		"line 8, spline 7, line search":  "line 8, spline 7, line search",
	} {
		if got := q.Apply(message); got != want {
			t.Errorf("%q became %q, want %q", message, got, want)
		}
	}
}

package render

import (
	"math"
	"regexp"
	"strings"
	"testing"

	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/output/result"
)

func all(pattern, text string) string {
	var found []string
	for _, m := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, m[1])
	}
	return strings.Join(found, ", ")
}

func TestPageHasItsParts(t *testing.T) {
	for _, tc := range []struct {
		r               *result.Result
		sections, plots string
		contains        []string
	}{
		{static(), "Variables, Active limits, Constraints, Convergence, Run", "Errors, Objective", []string{"<td>--tol</td>", "malm 1.2.3", "<td>[0, 10]</td>"}},
		{
			bangBang(), "Trajectories, Active limits, Costates, Mesh, Convergence, Run", "x, u, obs.load, x, Element length, Residual, Errors, Objective",
			[]string{`class="limit"`, "</i>obs.x", `class="rug"`},
		},
	} {
		page := render(t, HTML, tc.r)
		if sections, plots := all(`<h2>(.*?) <`, page), all(`aria-label="(.*?)"`, page); sections != tc.sections || plots != tc.plots {
			t.Errorf("got the sections %q and the plots %q; want %q and %q", sections, plots, tc.sections, tc.plots)
		}
		for _, want := range tc.contains {
			if !strings.Contains(page, want) {
				t.Errorf("the page lacks %q", want)
			}
		}
	}
}

func TestNamesAreNotMarkup(t *testing.T) {
	for _, r := range named(`"><script>%s`) {
		if page := render(t, HTML, r); strings.Contains(page, "<script") || !strings.Contains(page, "&#34;&gt;&lt;script&gt;%s") {
			t.Errorf("got\n%s", page)
		}
	}
}

func TestMillionVariablesGiveASmallPage(t *testing.T) {
	if page := render(t, HTML, huge(1_000_000)); len(page) > 50_000 || !strings.Contains(page, "1,000,000") {
		t.Errorf("got %d bytes; want at most 50,000, with the count of variables", len(page))
	}
}

func TestFailedResultsAreShownToo(t *testing.T) {
	undefined := bangBang()
	undefined.Status, undefined.Objective = nlp.Failed, math.NaN()
	for _, s := range undefined.Control.Series {
		s.Value[0], s.Value[2] = math.NaN(), inf
	}
	for _, r := range []*result.Result{{}, {Control: &result.Control{}}, undefined} {
		shown := render(t, HTML, r) + render(t, CSV, r) + screen{live: true, width: 80}.document(textDocument(r, true))
		if strings.Contains(shown, "NaN") || !strings.Contains(shown, "Failed") {
			t.Errorf("got\n%s", shown)
		}
	}
}

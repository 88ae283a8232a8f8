package solvelog

import (
	"fmt"
	"strings"
	"time"

	"github.com/malm-solver/malm/internal/system/stopwatch"
)

// TimingTable lays out the time of each phase. The methods' own arithmetic is "other".
func TimingTable(t *stopwatch.Timing, total time.Duration) string {
	var b strings.Builder
	row := func(name string, spent time.Duration, calls string) {
		fmt.Fprintf(&b, "\n%-11s %10.4f %5.1f%%%s", name, spent.Seconds(), 100*spent.Seconds()/total.Seconds(), calls)
	}
	b.WriteString("phase          seconds  share   calls")
	other := total
	for phase := range stopwatch.Phases {
		row(phase.String(), t.Spent[phase], fmt.Sprintf("%8d", t.Calls[phase]))
		other -= t.Spent[phase]
	}
	row("other", max(other, 0), "")
	row("total", total, "")
	return b.String()
}

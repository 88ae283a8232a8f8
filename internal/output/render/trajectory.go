package render

import (
	"fmt"
	"math"
	"slices"
	"sort"
	"strconv"
	"strings"

	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/output/result"
)

// trajectoryDigits is enough to recognise a trajectory by, in four columns that fit a terminal.
const trajectoryDigits = 6

// trajectorySection sums up each state and control in a row.
func trajectorySection(c *result.Control, sparklines bool) Section {
	if c == nil || len(c.Time) == 0 {
		return Section{}
	}
	last := len(c.Time) - 1
	t := Table{Columns: []Column{{Title: "name"}, {"start", true}, {"end", true}, {"min", true}, {"max", true}, {}}}
	shown := min(len(c.Series), textVariables)
	for _, s := range c.Series[:shown] {
		low, high := slices.Min(s.Value), slices.Max(s.Value)
		cells := []string{s.Name}
		for _, v := range []float64{s.Value[0], s.Value[last], low, high} {
			cells = append(cells, Number(denoised(v, max(-low, high)), digitsApart(low, high)))
		}
		shape := ""
		if sparklines {
			shape = sparkline(c.Time, s.Value, low, high)
		}
		t.Add("", append(cells, shape)...)
	}
	t.AddMore(len(c.Series) - shown)
	note := fmt.Sprintf("%s from %s to %s, %s", c.TimeName, Number(c.Time[0], timeDigits(c, ValueDigits)), Number(c.Time[last], timeDigits(c, ValueDigits)), meshText(c))
	return Section{Title: "Trajectories", Note: strings.Join(append([]string{note}, eventNotes(c)...), "; "), Table: t}
}

// eventNotes says when phases meet and controls switch, or if that is too often for a heading, how often.
func eventNotes(c *result.Control) (notes []string) {
	const mostListed, switchDigits = 4, 5
	list := func(times []float64, digits int) string {
		texts := make([]string, len(times))
		for k, time := range times {
			texts[k] = Number(time, timeDigits(c, digits))
		}
		return strings.Join(texts, ", ")
	}
	if n := len(c.Phases) - 2; n > mostListed {
		notes = append(notes, Count(n+1, "phase"))
	} else if n > 0 {
		notes = append(notes, "phases meet at "+list(c.Phases[1:n+1], trajectoryDigits))
	}
	if n := len(c.Switches); n > mostListed {
		notes = append(notes, Grouped(n)+" switches")
	} else if n > 0 {
		notes = append(notes, "a control switches at "+list(c.Switches, switchDigits))
	}
	return notes
}

// timeDigits returns the digits in which a time shows as much of the horizon as so many would, if that began at 0.
func timeDigits(c *result.Control, digits int) int {
	const most = 15
	if len(c.Time) == 0 {
		return digits
	}
	first, last := c.Time[0], c.Time[len(c.Time)-1]
	if offset := max(-first, last) / (last - first); offset > 1 {
		return int(min(float64(digits)+math.Round(math.Log10(offset)), most))
	}
	return digits
}

// denoised returns 0 for a value that would not show in the digits given to the largest value
// of its series, unless it is a round number. Those come from the model, as x(0) = 1 does, and not from noise.
func denoised(v, largest float64) float64 {
	const roundDigits, exactly, precision = 4, 1e-9, 1e-15
	round, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', roundDigits, 64), 64)
	isRound := math.Abs(v-round) <= exactly*math.Abs(v) && math.Abs(v) > precision*largest
	if math.Abs(v) < largest*math.Pow10(-trajectoryDigits) && !isRound {
		return 0
	}
	return v
}

// digitsApart returns enough digits to show two of the difference between the extremes of a series, unless that is noise.
func digitsApart(low, high float64) int {
	const shown, noise = 2, 1e-7
	if share := (high - low) / max(-low, high); share > noise {
		return max(trajectoryDigits, shown+int(math.Ceil(-math.Log10(share))))
	}
	return trajectoryDigits
}

func meshText(c *result.Control) string {
	return fmt.Sprintf("%s of degree %d", Count(max(0, len(c.Mesh)-1), "element"), c.Degree)
}

// sparkline draws a series in a few characters.
func sparkline(time, value []float64, low, high float64) string {
	const length = 20
	bars := []rune("▁▂▃▄▅▆▇") // an odd number, so that noise about the middle level does not show
	line := make([]rune, length)
	for i := range line {
		at := time[0] + (time[len(time)-1]-time[0])*float64(i)/(length-1)
		v := value[min(sort.SearchFloat64s(time, at), len(time)-1)]
		line[i] = bars[0]
		if height := (v - low) / (high - low); height > 0 && height <= 1 {
			line[i] = bars[int(math.Round(height*float64(len(bars)-1)))]
		}
	}
	return string(line)
}

const (
	// How near a series must be to a bound, relative to its range, to count as on it. A
	// state meets its bound at a tangent, so a wide gap would stretch the arc.
	stateGap, controlGap = 1e-5, 1e-3
	// shortestEndArc is the share of the horizon below which a stretch at either end is
	// only an initial or final value that lies on the bound.
	shortestEndArc = 0.01
)

// arc is a limit that a state, a control or a path constraint stays on, and when.
type arc struct {
	name, limit, multiplier, when string
}

func activeArcs(c *result.Control) (arcs []arc) {
	if c == nil {
		return nil
	}
	arcs = constraintArcs(c)
	for _, s := range c.Series {
		for _, l := range []limit{{s.Lower, false}, {s.Upper, true}} {
			spans := spansAt(c, s, l.at)
			if spans == nil || s.Lower == s.Upper {
				continue
			}
			arcs = append(arcs, arc{s.Name, l.String(), boundMultiplier(c, s.Name, l.upper), whenText(c, spans)})
		}
	}
	return arcs
}

// spansAt describes the stretches of time that s spends on a bound.
func spansAt(c *result.Control, s result.Series, bound float64) (spans []string) {
	time := c.Time
	if len(time) == 0 || !vec.IsFinite(bound) {
		return nil
	}
	gap := controlGap
	if s.State {
		gap = stateGap
	}
	low, high := slices.Min(s.Value), slices.Max(s.Value)
	gap *= high - low
	if max(bound-low, high-bound) <= reach(bound, s.Lower, s.Upper) { // it never leaves, so its range is noise
		gap = math.Inf(1)
	}
	on := func(i int) bool { return i < len(time) && math.Abs(s.Value[i]-bound) <= gap }
	last := len(time) - 1
	for i := 0; i <= last; i++ {
		from := i
		for on(i) && on(i+1) {
			i++
		}
		shortest := 0.0
		if s.State && (from == 0 || i == last) {
			shortest = shortestEndArc * (time[last] - time[0])
		}
		if time[i]-time[from] > shortest {
			spans = append(spans, spanOrTouch(c, s.Value[from:i+1], time[from:i+1], bound, gap))
		}
	}
	return spans
}

// spanOrTouch describes some samples within a gap of a bound. If their distance from it is a parabola that comes from
// the edge of the gap and goes back there, they touch it at one time.
func spanOrTouch(c *result.Control, values, time []float64, bound, gap float64) string {
	const edge, halfway = 0.25, 0.2 // a parabola is a quarter as far from its vertex halfway there
	last := len(time) - 1
	off := func(share float64) float64 {
		return math.Abs(values[min(last, sort.SearchFloat64s(time, time[0]+share*(time[last]-time[0])))] - bound)
	}
	if ends := min(off(0), off(1)); ends > edge*gap && max(off(0.25), off(0.75)) > halfway*ends {
		nearest := 0
		for i, v := range values {
			if math.Abs(v-bound) < math.Abs(values[nearest]-bound) {
				nearest = i
			}
		}
		return spanText(c, time[nearest], time[nearest])
	}
	return spanText(c, time[0], time[last])
}

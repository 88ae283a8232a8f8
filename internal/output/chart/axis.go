package chart

import (
	"math"
	"strconv"
	"strings"
	"unicode/utf8"
)

const (
	// largest keeps the arithmetic on an axis from overflowing; bigger values are not drawn.
	largest = 1e300
	// flat is the relative spread below which values are drawn as one: it is a solver's noise.
	flat = 1e-9
	// tickCount is about how many ticks an axis has.
	tickCount = 5
)

// axis maps values to positions on the page.
type axis struct {
	log, whole bool     // logarithmic; ticks at whole numbers only
	low, high  float64  // its ends; their logarithms if log is set
	from, to   float64  // the positions of its ends
	categories []string // if set, the labels of 0, 1, …
}

func newAxis(log, whole bool) *axis {
	return &axis{log: log, whole: whole, low: math.Inf(1), high: math.Inf(-1)}
}

// scale returns v in the units of low and high, and whether it can be drawn at all.
func (a *axis) scale(v float64) (float64, bool) {
	if a.log {
		v = math.Log10(v)
	}
	return v, math.Abs(v) <= largest
}

func (a *axis) include(v float64) {
	if v, ok := a.scale(v); ok {
		a.low, a.high = min(a.low, v), max(a.high, v)
	}
}

// near reports whether including v would leave the data at least half of the axis.
func (a *axis) near(v float64) bool {
	v, ok := a.scale(v)
	span := a.high - a.low
	return ok && a.low-span <= v && v <= a.high+span
}

// widen gives the axis a length if it has none.
func (a *axis) widen() {
	size := max(math.Abs(a.low), math.Abs(a.high))
	switch {
	case a.low > a.high:
		a.low, a.high = 0, 1
	case a.log:
		if a.high-a.low < 1 {
			a.low, a.high = math.Floor(a.low-flat), math.Ceil(a.high+flat)
		}
	case size < 1/largest || a.whole && a.low == a.high && size < 1/flat:
		a.low, a.high = a.low-1, a.high+1
	case a.high-a.low <= flat*size:
		a.low, a.high = a.low-size/10, a.high+size/10
	}
}

// pad lengthens the axis at each end by a fraction of itself.
func (a *axis) pad(fraction float64) {
	margin := fraction * (a.high - a.low)
	a.low, a.high = a.low-margin, a.high+margin
}

// place returns the position of v, and false if v is not on the axis.
func (a *axis) place(v float64) (float64, bool) {
	v, ok := a.scale(v)
	return a.position(v), ok && a.low <= v && v <= a.high
}

func (a *axis) position(scaled float64) float64 {
	return a.from + (scaled-a.low)/(a.high-a.low)*(a.to-a.from)
}

type tick struct {
	scaled float64
	label  string
}

// ticks returns round values on the axis.
func (a *axis) ticks() (ticks []tick) {
	if a.categories != nil {
		return categoryTicks(a.categories, lettersAcross)
	}
	step := roundStep((a.high - a.low) / tickCount)
	if a.log || a.whole {
		step = max(1, step)
	}
	for k := math.Ceil(a.low/step - flat); k*step <= a.high+flat*step; k++ {
		label := tickLabel(k*step, step, max(math.Abs(a.low), math.Abs(a.high)))
		if a.log {
			label = powerLabel(int(k * step))
		}
		ticks = append(ticks, tick{k * step, label})
	}
	return ticks
}

// How much text fits along an axis.
const (
	longestLabel  = 12
	lettersAcross = 50
	linesDown     = 12
)

// categoryTicks labels every category, or every second or third, as the room for letters allows.
func categoryTicks(names []string, letters int) []tick {
	longest := 0
	for _, name := range names {
		longest = max(longest, utf8.RuneCountInString(shortened(name)))
	}
	return spacedTicks(names, max(1, letters/(longest+1)))
}

func spacedTicks(names []string, most int) (ticks []tick) {
	for i := 0; i < len(names); i += (len(names) + most - 1) / most {
		ticks = append(ticks, tick{float64(i), shortened(names[i])})
	}
	return ticks
}

// shortened keeps the end of a long label, which is where the names of files differ.
func shortened(label string) string {
	if runes := []rune(label); len(runes) > longestLabel {
		return "…" + string(runes[len(runes)-longestLabel+1:])
	}
	return label
}

// roundStep returns the 1, 2 or 5 times a power of ten that is nearest to step.
func roundStep(step float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(step)))
	switch lead := step / power; {
	case lead < 1.5:
		return power
	case lead < 3.2:
		return 2 * power
	case lead < 7:
		return 5 * power
	}
	return 10 * power
}

// tickLabel writes v with just the digits that tell it from its neighbours.
func tickLabel(v, step, size float64) string {
	if v == 0 {
		return "0"
	}
	lastDigit := int(math.Floor(math.Log10(step) + flat))
	if size >= 1e-3 && size < 1e6 {
		return minus(strconv.FormatFloat(v, 'f', max(0, -lastDigit), 64))
	}
	firstDigit := int(math.Floor(math.Log10(math.Abs(v)) + flat))
	mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(v, 'e', max(0, firstDigit-lastDigit), 64), "e")
	power, _ := strconv.Atoi(exponent)
	return minus(mantissa + "e" + strconv.Itoa(power))
}

func powerLabel(power int) string {
	if -2 <= power && power <= 3 {
		return strconv.FormatFloat(math.Pow10(power), 'f', -1, 64)
	}
	return minus("1e" + strconv.Itoa(power))
}

func minus(number string) string { return strings.ReplaceAll(number, "-", "−") }

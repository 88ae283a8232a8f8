package chart

import (
	"math"
	"testing"
)

func TestBandGoesRoundEachStretch(t *testing.T) {
	x, y := newAxis(false, false), newAxis(false, false)
	x.low, x.high, x.from, x.to = 0, 10, 0, 100
	y.low, y.high, y.from, y.to = 0, 10, 100, 0
	s := Series{X: []float64{0, 1, 2, 3, 4}, Y: []float64{5, 5, 5, 5, 6}, Spread: []float64{1, 2, math.NaN(), 1, 1}}
	const want = "M0.0 40.0L10.0 30.0L10.0 70.0L0.0 60.0M30.0 40.0L40.0 30.0L40.0 50.0L30.0 60.0"
	if got := band(s, x, y); got != want {
		t.Errorf("got %s; want %s", got, want)
	}
}

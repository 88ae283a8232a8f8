package vec

import (
	"math"
	"testing"
)

func TestFirstNotFinite(t *testing.T) {
	for _, tc := range []struct {
		values []float64
		want   int
	}{
		{nil, -1},
		{[]float64{math.MaxFloat64, -math.MaxFloat64, 0}, -1},
		{[]float64{math.NaN()}, 0},
		{[]float64{1, math.Inf(1), math.NaN()}, 1},
		{[]float64{1, 2, math.Inf(-1)}, 2},
	} {
		if got, all := FirstNotFinite(tc.values), AllFinite(tc.values); got != tc.want || all != (tc.want < 0) {
			t.Errorf("%v: got position %d and AllFinite %v; want position %d", tc.values, got, all, tc.want)
		}
	}
}

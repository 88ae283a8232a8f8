package modelfile_test

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/malm-solver/malm/internal/app/modelfile"
)

// However it is written, the line is 1 + 2x, and its variance at x is σ²(1/5 + x²/10).
func TestBandOfALine(t *testing.T) {
	const stated, estimated = 1.95996 * 0.2, 3.18245 * 0.182574 // quantiles times σ; the second σ is √(0.1/3)
	for text, scale := range map[string]float64{
		"[i in 1..5]: a + b*x[i] = y[i] omega 0.04":                                                 stated,
		"[i in 1..5]: (y[i] - a - b*x[i])/0.2 = 0 omega 1":                                          stated,
		"y = a*[1, 1, 1, 1, 1] + b*x omega 0.04":                                                    stated,
		"minimize sum(i in 1..5, (a + b*x[i] - y[i])^2)":                                            estimated,
		"time t in [-2, 2]; state z; z' = b; z(0) = a; minimize sum(i in 1..5, (z(x[i]) - y[i])^2)": estimated,
	} {
		file := filepath.Join(t.TempDir(), "line.malm")
		if err := os.WriteFile(file, []byte("param x = [-2, -1, 0, 1, 2], y = [-2.9, -1.2, 1, 3.2, 4.9]; var a, b\n"+text), 0o600); err != nil {
			t.Fatal(err)
		}
		j, err := modelfile.Load(modelfile.Spec{File: file, Asked: modelfile.Asked{Page: true}})
		if err != nil {
			t.Fatal(err)
		}
		r, err := j.Solve(t.Context(), modelfile.Run{})
		if err != nil || r.Fit == nil || len(r.Fit.Curves) != 1 || len(r.Fit.Curves[0].Band) < 5 {
			t.Fatalf("%s: got %+v, %v", text, r.Fit, err)
		}
		c := r.Fit.Curves[0]
		for k, x := range c.CurveX {
			if want := scale * math.Sqrt(0.2+x*x/10); !(math.Abs(c.Curve[k]-1-2*x) < 1e-5 && math.Abs(c.Band[k]/want-1) < 1e-4) {
				t.Fatalf("%s: at %g it is %g ± %g; want ± %g", text, x, c.Curve[k], c.Band[k], want)
			}
		}
		if len(c.Y) != 5 || math.Abs(c.Y[1]-c.Fitted[1]+0.2) > 1e-5 {
			t.Errorf("%s: the data are %v, fitted by %v", text, c.Y, c.Fitted)
		}
	}
}

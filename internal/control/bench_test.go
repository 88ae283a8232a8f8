package control_test

import (
	"fmt"
	"math"
	"os"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/control/problem"
	"github.com/malm-solver/malm/internal/nlp"
)

// BenchmarkExamples compares the transcriptions on the examples, with default settings.
// The error is against the stated optimum, so it cannot show less than that one's last digit.
func BenchmarkExamples(b *testing.B) {
	for _, name := range examples {
		for _, transcription := range []string{control.Penalty, control.Radau} {
			b.Run(name+"/"+transcription, func(b *testing.B) {
				p := load(b, example(name))
				var s *control.Solution
				for b.Loop() {
					s = solve(b, p, control.Settings{Transcription: transcription}, nlp.Solved)
				}
				want, _ := optimum(b, example(name))
				b.ReportMetric(float64(s.Iterations), "iterations")
				b.ReportMetric(float64(len(s.Mesh)-1), "elements")
				b.ReportMetric(math.Abs(s.Cost/want-1)*1e9, "error-ppb")
				b.ReportMetric(s.CostError/math.Abs(want)*1e9, "estimate-ppb")
				b.ReportMetric(controlVariation(p, s), "variation")
			})
		}
	}
}

// controlVariation returns the total variation of the first control, which ringing inflates.
func controlVariation(p *problem.Problem, s *control.Solution) (sum float64) {
	for _, v := range p.Variables {
		if !v.State {
			values := s.Samples().Series[v.Name]
			for i := 1; i < len(values); i++ {
				sum += math.Abs(values[i] - values[i-1])
			}
			break
		}
	}
	return sum
}

// BenchmarkScaling solves one problem on a fixed mesh and on ten times that mesh: at
// degree 1, and at degree 5 with a million variables. The cases ascend in size, since
// the memory is the peak of the whole process.
func BenchmarkScaling(b *testing.B) {
	for _, settings := range []control.Settings{
		{Degree: 1, Elements: 10_000, Omega: 1e-4}, {Degree: 5, Elements: 9_100},
		{Degree: 1, Elements: 100_000, Omega: 1e-4}, {Degree: 5, Elements: 91_000},
	} {
		b.Run(fmt.Sprintf("degree=%d/elements=%d", settings.Degree, settings.Elements), func(b *testing.B) {
			p := load(b, example("three-arcs"))
			var last time.Time
			var seconds []float64 // of each iteration on the last mesh
			settings.NLP.OnIteration = func(it nlp.Iteration) bool {
				if seconds = append(seconds, time.Since(last).Seconds()); it.Phase == "start" {
					seconds = nil
				}
				last = time.Now()
				return true
			}
			var s *control.Solution
			for b.Loop() {
				s = solve(b, p, settings, nlp.Solved)
			}
			b.ReportMetric(float64(s.History[len(s.History)-1].Variables), "variables")
			b.ReportMetric(float64(s.Iterations), "iterations")
			slices.Sort(seconds)
			b.ReportMetric(seconds[len(seconds)/2]*1000, "median-ms/iteration")
			if status, err := os.ReadFile("/proc/self/status"); err == nil { // Linux only
				peak := regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)
				b.ReportMetric(number(b, string(peak[1]))*1024/1e6, "peak-MB")
			}
		})
	}
}

// BenchmarkManyStates shows that time is linear in the number of states.
func BenchmarkManyStates(b *testing.B) {
	for _, n := range []int{100, 1000} {
		p := parse(b, fmt.Sprintf("time t in [0, 1]; state x[1..%d]; [i in 1..%[1]d]: x[i]' = -x[i]; [i in 1..%[1]d]: x[i](0) = 1", n))
		b.Run(fmt.Sprint(n, "states"), func(b *testing.B) {
			for b.Loop() {
				solve(b, p, control.Settings{}, nlp.Solved)
			}
		})
	}
}

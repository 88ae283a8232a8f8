package main

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/plot/plotter"
)

// fastest returns the least time on each problem that any record lists.
func fastest(records []record) map[string]float64 {
	best := map[string]float64{}
	for _, r := range records {
		for name, seconds := range r.seconds {
			if old, ok := best[name]; !ok || seconds < old {
				best[name] = seconds
			}
		}
	}
	return best
}

// solvedIn returns, in rising order, the cost of each problem that r solved.
func (r record) solvedIn(cost func(name string) float64) []float64 {
	var costs []float64
	for name, seconds := range r.seconds {
		if !math.IsInf(seconds, 1) {
			costs = append(costs, cost(name))
		}
	}
	slices.Sort(costs)
	return costs
}

// profileFigures returns figures 7 and 8.
func profileFigures(records []record) []figure {
	best := fastest(records)
	var ratios, times [][]float64
	for _, r := range records {
		ratios = append(ratios, r.solvedIn(func(name string) float64 { return r.seconds[name] / best[name] }))
		times = append(times, r.solvedIn(func(name string) float64 { return r.seconds[name] }))
	}
	return []figure{
		{title: fmt.Sprintf("Time profiles on %d problems", len(best)),
			panels: []panel{profile("time in seconds", records, times, len(best))}},
		{title: fmt.Sprintf("Performance profiles on %d problems", len(best)),
			panels: []panel{profile("time, relative to the fastest solver", records, ratios, len(best))}},
	}
}

// profile draws, for each solver, the share of the problems that it solves within a cost.
func profile(cost string, records []record, costs [][]float64, problems int) panel {
	least, most := 1.0, 10.0
	if all := slices.Concat(costs...); len(all) > 0 {
		least, most = math.Pow(10, math.Floor(math.Log10(slices.Min(all)))), 2*slices.Max(all)
	}
	p := panel{xLabel: cost, yLabel: "share of the problems solved", logX: true}
	p.curves = []curve{{points: plotter.XYs{{X: least, Y: 0}, {X: least, Y: 1}}, colour: guide}} // spans the axis
	for k, r := range records {
		points := plotter.XYs{{X: least}}
		for solved, c := range costs[k] {
			points = append(points, plotter.XY{X: c, Y: float64(solved+1) / float64(problems)})
		}
		points = append(points, plotter.XY{X: most, Y: points[len(points)-1].Y})
		p.curves = append(p.curves, curve{label: fmt.Sprintf("%s (%d)", r.solver, len(costs[k])), points: points, colour: k, stairs: true})
	}
	return p
}

// tally says how many problems each solver solved, beside the paper's counts.
func tally(records []record) string {
	text := fmt.Sprintf("Solved, of %d:", len(fastest(records)))
	for _, r := range records {
		solved := slices.DeleteFunc(slices.Collect(maps.Values(r.seconds)), func(s float64) bool { return math.IsInf(s, 1) })
		text += fmt.Sprintf("  %s %d", r.solver, len(solved))
	}
	return text + "\nPrinted, of 161 CUTEst problems:  HALeqO 95  NCL 100  Ipopt 88\n"
}

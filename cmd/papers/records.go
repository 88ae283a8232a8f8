package main

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/malm-solver/malm/internal/input/ampl"
	"github.com/malm-solver/malm/internal/method/classic"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/solve"
	"github.com/malm-solver/malm/internal/system/source"
)

const (
	// paperTol is De Marchi's bound on ‖c‖∞ and ‖∇f − Jᵀλ‖∞, unscaled.
	paperTol     = 1e-6
	timeLimit    = 20 * time.Second
	maxRunsBytes = 16 << 20
	// leastSeconds stands in for a time too short for the clock, which a log scale cannot show.
	leastSeconds = 1e-6
	// verdicts are the words allowed in a file of results, lest a mistyped "solved" count as a failure.
	verdicts = "solved, failed, inexact, wrong, inconsistent, stranded, unbounded, limit, timeout, crashed"
)

// A record is what one solver did on a set of problems.
type record struct {
	solver  string
	seconds map[string]float64 // by problem; +Inf if it was not solved
}

// solveModels times the methods on every .nl file in a folder.
func solveModels(ctx context.Context, folder string) ([]record, error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	var records []record
	for _, method := range []string{classic.HALeqO, classic.NCL, solve.Default} {
		records = append(records, record{method, map[string]float64{}})
	}
	for _, entry := range entries {
		if !strings.EqualFold(filepath.Ext(entry.Name()), ".nl") {
			continue
		}
		path := filepath.Join(folder, entry.Name())
		file, err := ampl.Read(path)
		if err != nil {
			return nil, err
		}
		p, err := solve.Compile(file.Model, nlp.Settings{})
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		for _, r := range records {
			if r.seconds[path], err = timeSolve(ctx, p, file.Model.Start, r.solver); err != nil {
				return nil, fmt.Errorf("%s: %w", path, err)
			}
		}
	}
	if len(records[0].seconds) == 0 {
		return nil, fmt.Errorf("%s holds no .nl file", folder)
	}
	return records, nil
}

// timeSolve returns the time to a point that passes the paper's test, or +Inf.
func timeSolve(ctx context.Context, p *nlp.Problem, x []float64, method string) (float64, error) {
	begun := time.Now()
	settings := nlp.Settings{Tol: paperTol, ViolationTol: paperTol, DualTol: paperTol, TimeLimit: timeLimit}
	solver, err := solve.NewForFunctions(p, solve.Options{Method: method, Settings: settings})
	if err != nil {
		return 0, err
	}
	sol, err := solver.Solve(ctx, nlp.Point{X: x})
	if err != nil {
		return 0, err
	}
	seconds := max(leastSeconds, time.Since(begun).Seconds())

	force, jacobian, sign := make([]float64, len(x)), make([]float64, len(p.Jacobian.Index)), -1.0
	if p.Maximize {
		sign = 1
	}
	p.FirstDerivatives(force, jacobian, sol.X)
	p.Jacobian.AddMulT(force, sign, jacobian, sol.Lambda)
	worst := max(floats.Norm(force, math.Inf(1)), floats.Distance(sol.Rows, p.RowLower, math.Inf(1)))
	if !sol.Status.OK() || !(worst <= paperTol) {
		seconds = math.Inf(1)
	}
	return seconds, ctx.Err()
}

// readRuns reads one record from each file, and names its solver after the file.
func readRuns(paths []string) ([]record, error) {
	var records []record
	for _, path := range paths {
		raw, err := source.ReadFile(path, maxRunsBytes)
		if err != nil {
			return nil, err
		}
		text, err := source.Decode(path, raw)
		if err != nil {
			return nil, err
		}
		seconds, err := parseRuns(text)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		records = append(records, record{strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)), seconds})
	}
	return records, nil
}

func parseRuns(text string) (map[string]float64, error) {
	lines, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	if err != nil {
		return nil, fmt.Errorf("%w; want a header, then a line for each problem, separated by commas", err)
	}
	if len(lines) < 2 {
		return nil, errors.New("there are no results")
	}
	is := func(word string) func(string) bool {
		return func(cell string) bool { return strings.EqualFold(strings.TrimSpace(cell), word) }
	}
	var at [3]int
	for k, column := range [...]string{"name", "verdict", "seconds"} {
		if at[k] = slices.IndexFunc(lines[0], is(column)); at[k] < 0 {
			return nil, fmt.Errorf("the first line has no column %q; want name, verdict and seconds, separated by commas", column)
		}
	}
	seconds := map[string]float64{}
	for _, line := range lines[1:] {
		name, verdict, cell := strings.TrimSpace(line[at[0]]), line[at[1]], strings.TrimSpace(line[at[2]])
		if name == "" && cell == "" {
			continue // a spreadsheet's empty row
		}
		if _, seen := seconds[name]; seen {
			return nil, fmt.Errorf("problem %q is listed twice", name)
		}
		if !slices.ContainsFunc(strings.Split(verdicts, ", "), is(strings.TrimSpace(verdict))) {
			return nil, fmt.Errorf("problem %q has the verdict %q; want one of %s", name, verdict, verdicts)
		}
		seconds[name] = math.Inf(1)
		if is("solved")(verdict) {
			v, err := strconv.ParseFloat(cell, 64)
			if err != nil || !(v >= 0) || math.IsInf(v, 0) {
				return nil, fmt.Errorf("problem %q took %q; want a number of seconds, such as 0.25", name, cell)
			}
			seconds[name] = max(leastSeconds, v)
		}
	}
	return seconds, nil
}

package ocp_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/malm-solver/malm"
	"github.com/malm-solver/malm/ocp"
)

// tank is a level x ≤ 1 with x′ = u, |u| ≤ 1, which follows a reference for two seconds.
type tank struct {
	*ocp.Solver
	x, u, measured, reference malm.Expr
	plan                      ocp.Result
}

const tankPeriod = 0.1

func newTank(t *testing.T, o ocp.Options) *tank {
	t.Helper()
	p := ocp.NewProblem()
	p.Time(0, 2)
	k := &tank{
		x: p.State("x", malm.Bounds(-5, 1)), u: p.Control("u", malm.Bounds(-1, 1)),
		measured: p.Param("measured", 0), reference: p.Signal("reference", []float64{0, 2}, []float64{2, 2}),
	}
	p.Hold(k.u, tankPeriod)
	p.SubjectTo("", p.Der(k.x).Eq(k.u))
	p.SubjectTo("", p.Initial(k.x).Eq(k.measured))
	p.Minimize(p.Integral(k.x.Sub(k.reference).Pow(2)))
	var err error
	if k.Solver, err = p.Compile(o); err != nil {
		t.Fatal(err)
	}
	return k
}

// move returns the first move of a new plan.
func (k *tank) move(t *testing.T, level float64) float64 {
	t.Helper()
	k.SetParam(k.measured, level)
	if err := k.Advance(t.Context(), &k.plan, tankPeriod); err != nil || k.plan.Status != malm.Solved {
		t.Fatal(err, k.plan.Message())
	}
	return k.plan.At(k.u, tankPeriod/2)
}

func closeTo(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %g, want %g", what, got, want)
	}
}

func TestAdvanceFollowsASignalAndNewBounds(t *testing.T) {
	for _, o := range []ocp.Options{{Elements: 20, Degree: 2}, {}} {
		k, level := newTank(t, o), 0.0
		for step := range 13 { // flat out to the bound, and then along it
			level += tankPeriod * k.move(t, min(level, 1))
			closeTo(t, "the level", level, min(1, tankPeriod*float64(step+1)), 1e-4)
		}
		k.SetSignal(k.reference, []float64{1, 0})
		closeTo(t, "the move on a ramp", k.move(t, 1), -0.5, 1e-3)
		closeTo(t, "the reference", k.plan.At(k.reference, 0.5), 0.75, 1e-15)
		k.SetBounds(k.u, -0.25, 1)
		closeTo(t, "the move within new bounds", k.move(t, 1), -0.25, 1e-4)
		closeTo(t, "the cost", k.plan.Objective, 8.0/3/16, 1e-5) // ∫(t/4)²
	}
}

func TestAdvanceFromOutsideTheBounds(t *testing.T) {
	const mostIterations = 15
	k, random := newTank(t, ocp.Options{Elements: 20, Degree: 2}), rand.New(rand.NewPCG(15, 0))
	k.move(t, 0.9)
	for range 20 {
		level := 1 + 0.1*(random.Float64()-0.5)
		after := level + tankPeriod*k.move(t, level)
		if outside := len(k.plan.Warnings) > 0; outside != (level > 1) || math.Abs(after-1) > 1e-5 || k.plan.Iterations > mostIterations {
			t.Errorf("from %g to %g in %d iterations, with the warnings %q", level, after, k.plan.Iterations, k.plan.Warnings)
		}
		closeTo(t, "the start", k.plan.At(k.x, 0), level, 1e-9)
		closeTo(t, "the end", k.plan.At(k.x, 2), 1, 1e-3)
	}
	closeTo(t, "the move from far outside", k.move(t, 1.5), -1, 1e-4)
	closeTo(t, "the move after that", k.move(t, 0.95), 0.5, 1e-4)
}

func TestSignalJumpsAndLevelsOff(t *testing.T) {
	p := ocp.NewProblem()
	p.Time(0, 4)
	u, s := p.Control("u"), p.Signal("s", []float64{1, 2, 2, 3}, []float64{1, 3, 0, 2})
	p.Minimize(p.Integral(u.Sub(s).Pow(2).Add(s)))
	r, err := p.Solve(t.Context(), ocp.Options{})
	if err != nil {
		t.Fatal(err)
	}
	closeTo(t, "the integral", r.Objective, 1+2+1+2, 1e-6)
}

func TestMisuseOfPredictiveControl(t *testing.T) {
	for want, misuse := range map[string]func(k *tank){
		"not a signal":        func(k *tank) { k.SetSignal(k.x, []float64{1, 2}) },
		"1 values for 2":      func(k *tank) { k.SetSignal(k.reference, []float64{1}) },
		"value 1 is NaN":      func(k *tank) { k.SetSignal(k.reference, []float64{1, math.NaN()}) },
		"not an unknown":      func(k *tank) { k.SetBounds(k.measured, 0, 1) },
		"no number meets the": func(k *tank) { k.SetBounds(k.u, 1, 0) },
	} {
		k := newTank(t, ocp.Options{})
		misuse(k)
		if err := k.Advance(t.Context(), &k.plan, tankPeriod); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if k := newTank(t, ocp.Options{}); k.Advance(t.Context(), &k.plan, 0) == nil {
		t.Error("a period of 0 was accepted")
	}
}

// A cart at its wall with a speed of 0.3 and a braking of 1 stops 0.045 beyond it, after three periods.
func TestAdvanceWhenOnePeriodIsTooShort(t *testing.T) {
	p := ocp.NewProblem()
	p.Time(0, 2)
	x, v, u := p.State("x", malm.Bounds(-5, 1)), p.State("v"), p.Control("u", malm.Bounds(-1, 1))
	place, speed := p.Param("place", 0.9), p.Param("speed", 0)
	p.Hold(u, 0.1)
	p.SubjectTo("", p.Der(x).Eq(v))
	p.SubjectTo("", p.Der(v).Eq(u))
	p.SubjectTo("", p.Initial(x).Eq(place))
	p.SubjectTo("", p.Initial(v).Eq(speed))
	p.Minimize(p.Integral(x.Sub(2).Pow(2).Add(u.Pow(2).Mul(0.01))))
	s, err := p.Compile(ocp.Options{Elements: 20, Degree: 3})
	if err != nil {
		t.Fatal(err)
	}
	plan, err := s.Solve(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	end := p.Final(x) // which the solver's own copy of the problem does not have
	s.SetParam(place, 1.001)
	s.SetParam(speed, 0.3)
	if err := s.Advance(t.Context(), plan, 0.1); err != nil || !plan.Status.OK() || len(plan.Warnings) != 1 || !strings.Contains(plan.Warnings[0], "soft") {
		t.Fatal(err, plan.Message(), plan.Warnings)
	}
	closeTo(t, "the turning point", plan.At(x, 0.3), 1.046, 1e-4)
	closeTo(t, "the end", plan.Value(end), 1, 5e-3)
}

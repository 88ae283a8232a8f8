package control

import (
	"cmp"
	"slices"
	"sort"

	"github.com/malm-solver/malm/internal/control/estimate"
	"github.com/malm-solver/malm/internal/control/mesh"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/control/transcription"
)

const (
	// sharpPatience is the most iterations on one mesh with moving nodes. It starts next to its solution.
	sharpPatience = 60
	// sharpWork is the work that moving nodes may take, over that of the solve before; leastSharpWork is
	// allowed to any solve, since it is too brief to notice.
	sharpWork, leastSharpWork = 0.5, 50_000
	// switchReach is how far a node may move, in the elements beside it. Further, and another would take its switch.
	switchReach = 0.25
	// addedVariation is how much more the controls may vary, for they reach the whole of each jump.
	addedVariation = 0.02
)

// sharpTol returns the solver's tolerance with moving nodes, given the usual one. The cost holds the
// junction with a singular arc so weakly that the usual barrier would move it, and bend the control.
func sharpTol(usual float64) float64 {
	const tighter, least = 100, 1e-10
	return min(usual, max(usual/tighter, least))
}

// sharpened solves again with a node on each switch of a control, whose time is free, and with the controls fixed
// where they rest on a bound. It returns nil unless the result is as good as blunt, which meets the accuracy.
// A switch that turns out to be a steep turn is dropped, and the others are tried again.
func (ef *effort) sharpened(blunt *stage) *stage {
	if ef.settings.Elements > 0 || ef.settings.ContinuousControls || blunt.rigid || blunt.trajectory.Plan.IsFlat() {
		return nil
	}
	trial, mostWork := *ef, ef.work()+max(sharpWork*ef.work(), leastSharpWork)
	defer func() { ef.iterations, ef.history = trial.iterations, trial.history }()

	switches := estimate.Switches(blunt.trajectory, blunt.after)
	for len(switches) > 0 && trial.work() < mostWork && !trial.mustStop() && trial.iterationsLeft() > 0 {
		q := ef.sharpRequest(blunt, switches)
		sq := trial.newSequence(q.From.Plan, ef.passOf(blunt).Transcription, temper{trusting: true, hasty: true, mostWork: mostWork})
		switch s, end, err := sq.solveOn(q); {
		case err == nil && end == accurate && ef.isAsGood(s, blunt):
			return s
		case err == nil && end != exhausted && s.hasLostSwitch():
			switches = confirmed(switches, s)
		default:
			return nil
		}
	}
	return nil
}

// sharpRequest returns the first request with a moving node on each switch.
func (ef *effort) sharpRequest(blunt *stage, switches []estimate.Switch) request {
	t, positions, reaches := blunt.trajectory, make([]float64, len(switches)), make([]float64, len(switches))
	for k, s := range switches {
		positions[k] = s.At
	}
	nodes := mesh.Relieved(t.Nodes, t.Plan.Breaks, positions)
	for k, position := range positions {
		i := sort.SearchFloat64s(nodes, position)
		reaches[k] = switchReach * min(position-nodes[i-1], nodes[i+1]-position)
	}
	pl := t.Plan.WithSwitches(positions, reaches, t.Statics)
	pl.Saturations = estimate.Saturations(t, switches, pl.Breaks)
	from := t.Sharpened(pl, nodes, blunt.scheme, func(position float64) float64 { return estimate.Outside(switches, position) })
	return request{
		Spec:        transcription.Spec{From: from, Sizes: blunt.after.WithSwitches(len(switches)), PathOmega: blunt.PathOmega},
		multipliers: blunt.duals, tol: cmp.Or(ef.settings.NLP.Tol, sharpTol(blunt.tol)), patience: sharpPatience, leash: leashAt(blunt),
	}
}

// confirmed returns the switches that s bears out.
func confirmed(switches []estimate.Switch, s *stage) (kept []estimate.Switch) {
	for k, holds := range s.jumps() {
		if holds {
			kept = append(kept, switches[k])
		}
	}
	return kept
}

// jumps marks the moving nodes at which a control jumps.
func (s *stage) jumps() []bool {
	return estimate.Jumps(s.trajectory, s.after, s.trajectory.Plan.Switches)
}

// hasLostSwitch reports whether a moving node holds no switch.
func (s *stage) hasLostSwitch() bool {
	return s.converged() && slices.Contains(s.jumps(), false)
}

// isAsGood reports whether s, which meets the accuracy, loses nothing against blunt: its cost is no worse but
// for their errors, and its controls ring no more.
//
// Its own estimate is blind to what the fixed controls could gain. That is added, as far as the estimate of blunt leaves it possible.
func (ef *effort) isAsGood(s, blunt *stage) bool {
	worse := s.trajectory.Plan.Sense()*(s.Cost-blunt.Cost) + s.Penalty - blunt.Penalty
	if worse > s.costError()+blunt.Bias+blunt.Quadrature {
		return false
	}
	s.change += min(s.forgone(), max(0, blunt.costError()+worse-s.costError()))
	s.held = s.held || blunt.held // so that an estimate beyond the accuracy is only acceptable
	return s.costError() <= max(ef.tolerance(blunt), blunt.costError()) &&
		s.trajectory.Variation(blunt.after) <= (1+addedVariation)*blunt.trajectory.Variation(blunt.after)
}

// forgone returns what the cost would gain, to first order, if each coefficient that is fixed on a bound
// and pulls away from it were moved across its range.
func (s *stage) forgone() (gain float64) {
	t := s.trajectory
	for v, variable := range t.Plan.Variables {
		masses := trajectory.Curve{Degree: t.Curves[v].Degree, Coefs: s.duals.Masses(v)}
		for e := range t.Elements() {
			bound, fixed := t.Plan.Saturation(v, t.Nodes[e])
			if !fixed {
				continue
			}
			move := min(variable.Upper-variable.Lower, 2*s.after.Variables[v])
			if bound == variable.Upper {
				move = -move
			}
			for _, mass := range masses.On(e) {
				gain += max(0, -t.Plan.Sense()*mass*move)
			}
		}
	}
	return gain
}

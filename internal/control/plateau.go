package control

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/malm-solver/malm/internal/control/estimate"
	"github.com/malm-solver/malm/internal/control/simulate"
	"github.com/malm-solver/malm/internal/control/structure"
	"github.com/malm-solver/malm/internal/control/trajectory"
	"github.com/malm-solver/malm/internal/control/transcription"
	"github.com/malm-solver/malm/internal/linalg/vec"
)

const (
	// A parameter is idle if idleFactor times its value changes the cost by less than idleEffect of it.
	idleFactor, idleEffect = 10, 0.01
	// mostProbed is the number of parameters beyond which none is probed: each takes a simulation.
	mostProbed = 30
	// probeTolerance is that of a step of those simulations, which must be well within idleEffect.
	probeTolerance = 1e-5
	// scanDecades is how far a scan goes either way from a value.
	scanDecades = 8
	// scanWork is the most that all simulations may take, in steps times variables: a second or two.
	scanWork = 300_000
	// scanSweeps is how often a scan goes through the parameters; scannedStarts, how many of its results are solved from.
	scanSweeps, scannedStarts = 3, 3
)

// prober finds the cost of other values of the static unknowns, where those determine the trajectory.
type prober struct {
	*effort
	scheme *trajectory.Scheme
	work   int
}

// leavePlateau returns s, which meets the accuracy, or a better solution. A fit from a poor guess may end where a
// parameter has no effect, as a rate has once it is much faster than the data. The cost is level there, but need
// not be least. So other values are scanned by simulation, and the best of them solved from.
func (ef *effort) leavePlateau(s *stage) *stage {
	pl := s.trajectory.Plan
	if len(pl.Unknowns) == 0 || len(pl.Unknowns) > mostProbed || pl.IsFlat() || pl.Free || pl.HasTargets() || ef.guess.saved ||
		ef.settings.isSingle() || structure.Of(pl, nil).Functions > 0 {
		return s
	}
	p := &prober{effort: ef, scheme: ef.settings.scheme(pl, ef.settings.Transcription)}
	idle := p.idle(s)
	if len(idle) == 0 {
		return s
	}
	for _, from := range p.scannedStarts(idle) {
		other, end, err := ef.search([]start{from}, true)
		if err == nil && end == accurate && other.merit() < s.merit()-idleEffect*s.magnitude() {
			s, p.work = other, 0
			idle = p.idle(s)
		}
		if len(idle) == 0 || ef.mustStop() || ef.iterationsLeft() == 0 {
			break
		}
	}
	ef.warnOfIdle(s, slices.DeleteFunc(idle, func(k int) bool {
		return math.Abs(s.trajectory.Statics[k]) < s.after.First.Statics[k]/idleFactor // it may simply be near 0
	}))
	return s
}

// merit returns what is minimised.
func (s *stage) merit() float64 { return s.trajectory.Plan.Sense()*s.Cost + s.Penalty }

func (ef *effort) warnOfIdle(s *stage, idle []int) {
	var names []string
	for _, k := range idle {
		names = append(names, fmt.Sprintf("%s = %.3g", s.trajectory.Plan.Unknowns[k].Name, s.trajectory.Statics[k]))
	}
	if len(idle) > 0 {
		ef.warnings = append(ef.warnings, fmt.Sprintf("the objective hardly changes with ten times %s, so the model does not determine that, "+
			"and a better solution may lie elsewhere; give a bound or another guess", strings.Join(names, ", ")))
	}
}

// idle returns the static unknowns that can be multiplied by idleFactor with no effect: each by itself, or else
// those that have grown out of all proportion together.
func (p *prober) idle(s *stage) (idle []int) {
	const far = 300
	t := s.trajectory
	_, level := p.simulated(t, t.Statics)
	isIdle := func(which ...int) bool {
		statics := slices.Clone(t.Statics)
		for _, k := range which {
			statics[k] = vec.Clamp(idleFactor*statics[k], t.Plan.Unknowns[k].Lower, t.Plan.Unknowns[k].Upper)
			if !(math.Abs(statics[k]) > idleFactor/2*math.Abs(t.Statics[k])) || p.isOnBound(s, k) {
				return false
			}
		}
		_, merit := p.simulated(t, statics)
		return math.Abs(merit-level) < idleEffect*s.magnitude()
	}
	var grown []int
	for k := range t.Statics {
		if isIdle(k) {
			idle = append(idle, k)
		} else if math.Abs(t.Statics[k]) > far*s.after.First.Statics[k] {
			grown = append(grown, k)
		}
	}
	if len(grown) > 1 && isIdle(grown...) {
		idle = append(idle, grown...)
	}
	return idle
}

func (*prober) isOnBound(s *stage, k int) bool {
	u, value := s.trajectory.Plan.Unknowns[k], s.trajectory.Statics[k]
	return min(value-u.Lower, u.Upper-value) < trajectory.Negligible*s.after.Statics[k]
}

// simulated returns the trajectory that has other static unknowns than t, and what it minimises; or nil and +Inf.
func (p *prober) simulated(t *trajectory.Trajectory, statics []float64) (*trajectory.Trajectory, float64) {
	if p.work > scanWork || p.mustStop() {
		return nil, math.Inf(1)
	}
	from := *t
	from.Statics = statics
	guess := from.Moved(p.guess.Nodes, p.scheme)
	run := simulate.New(guess, p.scheme, p.guess.sizes).March(simulate.Request{
		Nodes: guess.Nodes, Tolerance: probeTolerance, MaxSteps: roughSteps/4 + 2*len(guess.Nodes), Stop: p.mustStop,
	})
	if p.work += len(t.Curves); run.Outcome != simulate.NoStart {
		p.work += run.Elements() * len(t.Curves)
	}
	if run.Outcome != simulate.Finished {
		return nil, math.Inf(1)
	}
	marched, sizes := run.Moved(run.Nodes, p.scheme), *p.guess.sizes
	m := estimate.Measure(marched, p.scheme, &sizes, (&transcription.Spec{From: marched}).SoftOmegas())
	if merit := t.Plan.Sense()*m.Cost + m.Penalty; vec.IsFinite(merit) {
		return marched, merit
	}
	return nil, math.Inf(1)
}

// probe is a simulation with what it minimises.
type probe struct {
	*trajectory.Trajectory
	merit float64
}

// scannedStarts returns the best starts that scans find from the guess, and from where the idle unknowns are far from that.
func (p *prober) scannedStarts(idle []int) (starts []start) {
	var found []probe
	for _, factor := range [...]float64{1, 1e-3, 1e-6, 1e3} {
		statics := slices.Clone(p.guess.Statics)
		for _, k := range idle {
			statics[k] = p.scaled(statics, k, factor)
		}
		if best := p.scan(statics); best.Trajectory != nil {
			found = append(found, best)
		}
	}
	slices.SortStableFunc(found, func(a, b probe) int { return cmp.Compare(a.merit, b.merit) })
	found = slices.CompactFunc(found, func(a, b probe) bool { return math.Abs(a.merit-b.merit) <= probeTolerance*math.Abs(a.merit) })
	for _, best := range found[:min(len(found), scannedStarts)] {
		t := best.Confined()
		starts = append(starts, start{Trajectory: t, sizes: trajectory.GuessedSizes(t, p.scheme)})
	}
	return starts
}

// scaled returns a static unknown times a factor, within its bounds. Its size stands in for a value of 0.
func (p *prober) scaled(statics []float64, k int, factor float64) float64 {
	u := p.guess.Plan.Unknowns[k]
	return vec.Clamp(factor*cmp.Or(statics[k], p.guess.sizes.Statics[k]), u.Lower, u.Upper)
}

// scan gives each static unknown in turn the power of ten that suits it best. It takes the nearest of those
// that are about equally good, which is the edge of a plateau.
func (p *prober) scan(statics []float64) (best probe) {
	best.Trajectory, best.merit = p.simulated(p.guess.Trajectory, statics)
	for sweep, moved := 0, true; moved && sweep < scanSweeps; sweep++ {
		moved = false
		for k := range statics {
			origin := statics
			for step := range 2*scanDecades + 1 {
				trial := slices.Clone(origin)
				if trial[k] = p.scaled(origin, k, math.Pow10((step+1)/2*(1-2*(step%2)))); trial[k] == statics[k] {
					continue
				}
				if t, merit := p.simulated(p.guess.Trajectory, trial); merit+idleEffect*math.Abs(merit) < best.merit {
					best, statics, moved = probe{t, merit}, trial, true
				}
			}
		}
	}
	return best
}

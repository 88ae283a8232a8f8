package barrier

// A filter's margins and range are Wächter and Biegler's. θ is the infeasibility and φ
// the cost with its barrier.
const (
	thetaMargin = 1e-5
	phiMargin   = 1e-8
	thetaRange  = 1e4 // θ may rise to this times its start; below its inverse, φ must fall
)

// filter holds the pairs (θ, φ) that later points must improve on.
type filter struct {
	entries            []filterEntry
	thetaMin, thetaMax float64
	ceiling            float64 // on thetaMax, once steps have stalled near it
}

type filterEntry struct{ theta, phi float64 }

func newFilter() *filter {
	const room = 64 // for more entries than a warm solve makes
	return &filter{entries: make([]filterEntry, 0, room)}
}

func (f *filter) start(theta float64) {
	f.thetaMin, f.thetaMax = max(1, theta)/thetaRange, max(1, theta)*thetaRange
	if f.ceiling > 0 {
		f.thetaMax = min(f.thetaMax, max(f.ceiling, theta))
	}
	f.clear()
}

// stalledAt notes that steps have led nowhere. If they had run up to thetaMax, they would do so again.
func (f *filter) stalledAt(theta float64) {
	if theta > roughly*f.thetaMax {
		f.ceiling = max(1, vanishing*f.thetaMax)
		f.thetaMax = f.ceiling
	}
}

func (f *filter) clear() { f.entries = f.entries[:0] }

func (f *filter) admits(theta, phi float64) bool {
	for _, e := range f.entries {
		if theta > e.theta && phi > e.phi {
			return false
		}
	}
	return theta <= f.thetaMax
}

// add bars what is not clearly better than the given pair, and drops the entries that this makes idle.
func (f *filter) add(theta, phi float64) {
	entry := filterEntry{(1 - thetaMargin) * theta, phi - phiMargin*theta}
	kept := 0
	for _, e := range f.entries {
		if e.theta < entry.theta || e.phi < entry.phi {
			f.entries[kept] = e
			kept++
		}
	}
	f.entries = append(f.entries[:kept], entry)
}

package callback

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// A difference over the step h is wrong by about noise/h + h²|f‴|/6, so the best step is that
// at which h³f‴, a third difference, comes out of the noise. It is sought for each variable.
const (
	// widestStep is the first relative step that is tried.
	widestStep = 0.2
	// hiddenThird is the most that a third difference may be, in units of the noise. Noise alone gives √20.
	hiddenThird = 12
	// A step that fails shrinks by the cube root of the excess, but within these factors.
	mostShrinking, leastShrinking = 0.1, 0.6
	// A variable that changes nothing beyond the noise may be larger than its guess says. Its size then
	// grows by this factor, up to about mostGrowth times its value, or times 1.
	growth, mostGrowth = 10, 100
	// clearSignal is the change, in units of the noise, at which a slope cannot pass for 0.
	clearSignal = 60
	// The error of a difference, in units of noise/h: 0.7 and 2.5 from the noise, and the rest from f‴.
	centralError, oneSidedError = 1, 3
)

// width is the step of a variable for the outputs that have noise.
type width struct{ relative, leastSize float64 }

func (d *differences) wideSize(j int, x float64) float64 {
	return max(d.size(j, x), d.wide[j].leastSize)
}

// wideStep is step for the outputs that have noise, where the variable is x. It leaves room for a third difference.
func (d *differences) wideStep(j int, x float64) (m move, central bool) {
	below, above := x-d.lower[j], d.upper[j]-x
	h := min(d.wide[j].relative*d.wideSize(j, x), max(below, above)/3)
	if below > above {
		return move{j, (x - h) - x}, h <= above
	}
	return move{j, (x + h) - x}, h <= below
}

// tune suits the steps at x to the noise of each output.
func (d *differences) tune(x, noise []float64) {
	if d.noise = nil; floats.Max(noise) == 0 {
		return
	}
	d.noise, d.wide = noise, slices.Repeat([]width{{relative: widestStep}}, len(x))
	d.standAt(x)
	for _, group := range d.groups {
		open := slices.DeleteFunc(slices.Clone(group), func(j int) bool { return !slices.ContainsFunc(d.columns[j], d.isNoisy) })
		for len(open) > 0 && !d.halted() {
			r := d.try(open)
			open = slices.DeleteFunc(open, func(j int) bool { return d.adjust(j, r) })
		}
	}
}

// allowsForNoise reports whether some output has wide steps. It accepts nil.
func (d *differences) allowsForNoise() bool { return d != nil && d.noise != nil }

// response is how each output answers to a trial step.
type response struct {
	third  []float64 // the third difference, over the points of the first difference and x itself
	change []float64 // the furthest that it gets from its value at x
}

// try returns the response as some variables take their wide steps.
func (d *differences) try(vars []int) response {
	r, values := response{make([]float64, len(d.origin)), make([]float64, len(d.origin))}, make([]float64, len(d.origin))
	for k, weight := range [...]float64{-1, 3, -3, 1} {
		for _, j := range vars {
			m, central := d.wideStep(j, d.x[j])
			if d.trial[j] = d.x[j] + float64(k)*m.h; central {
				d.trial[j] -= m.h
			}
			d.trial[j] = d.clip(j, d.trial[j])
		}
		d.f(values, d.trial)
		for i, v := range values {
			r.third[i], r.change[i] = r.third[i]+weight*v, max(r.change[i], math.Abs(v-d.origin[i]))
		}
	}
	for _, j := range vars {
		d.trial[j] = d.x[j]
	}
	return r
}

// adjust changes the step of variable j to suit the response, and reports whether it is final.
func (d *differences) adjust(j int, r response) (final bool) {
	excess, signal := 0.0, 0.0
	for _, e := range d.columns[j] {
		if d.isNoisy(e) {
			excess = max(excess, math.Abs(r.third[e.row])/(hiddenThird*d.noise[e.row]))
			signal = max(signal, r.change[e.row]/d.noise[e.row])
		}
	}
	m, _ := d.wideStep(j, d.x[j])
	h, size, w := math.Abs(m.h), d.wideSize(j, d.x[j]), &d.wide[j]
	if h == 0 {
		return true
	}
	canGrow := w.relative == widestStep && size < min(d.upper[j]-d.lower[j], mostGrowth/growth*max(1, math.Abs(d.x[j])))
	if canGrow && signal < clearSignal {
		w.leastSize = growth * size
		return false
	}
	factor := min(max(1/math.Cbrt(excess), mostShrinking), leastShrinking)
	if math.IsNaN(excess) {
		factor = mostShrinking
	}
	w.relative = max(factor*h/size, d.relativeStep)
	return excess <= 1 || w.relative == d.relativeStep
}

// addErrors adds to dst the error that noise puts into each derivative of a weighted sum of the outputs.
func (d *differences) addErrors(dst, x, weights []float64) {
	if !d.allowsForNoise() {
		return
	}
	for j, column := range d.columns {
		level := 0.0
		for _, e := range column {
			level = math.Hypot(level, weights[e.row]*d.noise[e.row])
		}
		dst[j] += level * d.amplification(j, x[j])
	}
}

// amplification returns the error of a derivative by variable j, for each unit of noise.
func (d *differences) amplification(j int, x float64) float64 {
	switch m, central := d.wideStep(j, x); {
	case m.h == 0:
		return 0
	case central:
		return centralError / math.Abs(m.h)
	default:
		return oneSidedError / math.Abs(m.h)
	}
}

// dropDoubtful sets to 0 the derivatives at x that noise alone could have made.
func (d *differences) dropDoubtful(derivatives, x []float64) {
	if !d.allowsForNoise() {
		return
	}
	const doubtful = 2 // times the typical error
	for j, column := range d.columns {
		for _, e := range column {
			if math.Abs(derivatives[e.slot]) < doubtful*d.noise[e.row]*d.amplification(j, x[j]) {
				derivatives[e.slot] = 0
			}
		}
	}
}

// DropDoubtful sets to 0 the derivatives at x that noise alone could have made.
func (in *Instance) DropDoubtful(gradient, jacobian, x []float64) {
	in.evaluator.gradient.dropDoubtful(gradient, x)
	in.evaluator.jacobian.dropDoubtful(jacobian, x)
}

// GradientErrors stores the typical error that noise puts into each derivative of the Lagrangian.
func (in *Instance) GradientErrors(dst, x, lambda []float64) {
	clear(dst)
	in.evaluator.gradient.addErrors(dst, x, []float64{1})
	in.evaluator.jacobian.addErrors(dst, x, lambda)
}

// Size returns how far variable j can be expected to move from the value x.
func (in *Instance) Size(j int, x float64) float64 {
	b := in.evaluator.box
	return min(b.size(j, x), b.upper[j]-b.lower[j])
}

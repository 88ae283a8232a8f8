package units

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// solve corrects the sizes. Each function's size is the mean of its terms', so the functions are eliminated, and
// preconditioned conjugate gradients run on the variables alone. That halves the steps.
func (f *Fit) solve() {
	n := f.n
	logs, diagonal, residual, direction, image := f.logs[:n], f.diagonal[:n], f.residual[:n], f.direction[:n], f.image[:n]
	f.eliminateFunctions()
	clear(direction)
	clear(image)
	length, before := 0.0, 1.0
	for sweep := 0; ; sweep++ {
		now, unsettled := 0.0, false
		for j, d := range diagonal {
			logs[j] += length * direction[j]
			residual[j] -= length * image[j]
			image[j] = residual[j] / d
			if now += image[j] * residual[j]; math.Abs(image[j]) >= settled {
				unsettled = true
			}
		}
		if !unsettled || sweep == sweeps {
			return
		}
		floats.AddScaledTo(direction, image, now/before, direction)
		followers := f.multiply()
		length, before = now/floats.Dot(image, direction), now
		floats.AddScaled(f.logs[n:], length, f.residual[n:])
		f.objective.log += length * followers
	}
}

// eliminateFunctions gives each function the size that its terms ask for, and passes the change on to the variables.
func (f *Fit) eliminateFunctions() {
	n, index, k := f.n, f.pattern.Index, 0
	weights, residual := f.entryWeight[:len(index)], f.residual[:n]
	for i, d := range f.diagonal[n:] {
		change := f.residual[n+i] / d
		f.logs[n+i] += change
		for end := int(f.pattern.Start[i+1]); k < end; k++ {
			residual[index[k]] += float64(weights[k]) * change
		}
	}
	change := f.objective.residual / f.objective.diagonal
	f.objective.log += change
	floats.AddScaled(residual, change, f.slopeWeight)
}

// multiply sets image to the reduced matrix times direction. It leaves in residual how far each
// row's size follows that direction, and returns how far the objective's does.
func (f *Fit) multiply() float64 {
	n, index, first := f.n, f.pattern.Index, 0
	x, image, weights := f.direction[:n], f.image[:n], f.entryWeight[:len(index)]
	floats.MulTo(image, f.diagonal[:n], x)
	diagonal := f.diagonal[n:]
	follows, ends := f.residual[n:][:len(diagonal)], f.pattern.Start[min(1, len(diagonal)):][:len(diagonal)]
	for i, d := range diagonal {
		sum, end := 0.0, int(ends[i])
		for k := first; k < end; k++ {
			sum += float64(weights[k]) * x[index[k]]
		}
		follows[i] = sum / d
		for k := first; k < end; k++ {
			image[index[k]] -= float64(weights[k]) * follows[i]
		}
		first = end
	}
	objective := floats.Dot(f.slopeWeight, x) / f.objective.diagonal
	floats.AddScaled(image, -objective, f.slopeWeight)
	return objective
}

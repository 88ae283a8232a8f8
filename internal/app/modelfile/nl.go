package modelfile

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"

	"github.com/malm-solver/malm/internal/input/ampl"
	"github.com/malm-solver/malm/internal/input/external"
	"github.com/malm-solver/malm/internal/nlp"
)

func (j *Job) readNL(stop func() error) error {
	file, o := j.spec.File, &j.spec.Options
	if len(j.spec.Sets) > 0 {
		return j.refuse("--set does not apply to a .nl file, which has no parameters", "")
	}
	f, err := ampl.Options{Threads: o.Settings.Threads, Infinite: o.Infinite, Libraries: external.Libraries(), Stop: stop}.Read(file)
	if err != nil {
		return err
	}
	j.NL, j.Static, j.Inputs = f, f.Model, []string{file}
	j.readNames()
	if f.Integers > 0 {
		j.warn("integer variables (%d) are treated as continuous, so their values may be fractional", f.Integers)
	}
	if f.Objectives > 1 {
		j.warn("only the first of %d objectives is optimised", f.Objectives)
	}

	f.Model.Maximize = f.Model.Maximize != (o.ObjectiveScale < 0)
	if o.Settings.Scaling == nlp.ScaleByUser {
		j.readScales()
	}
	return j.readOmegas()
}

// readNames reads the .col and .row files. They only serve messages, and may be left
// over from another model, so a fault in them does not stop the solve.
func (j *Job) readNames() {
	stub := strings.TrimSuffix(j.spec.File, filepath.Ext(j.spec.File))
	for _, names := range []string{stub + ".col", stub + ".row"} {
		if _, err := os.Stat(names); err == nil {
			j.Inputs = append(j.Inputs, names)
		}
	}
	if len(j.Inputs) == 1 {
		return
	}
	if err := j.NL.ReadNames(); err != nil {
		cause, _, _ := strings.Cut(err.Error(), "\n")
		j.warn("variables and constraints go by number: %s", cause)
		j.Static.Names = nlp.Names{}
	}
}

func (j *Job) readOmegas() error {
	for i, omega := range j.NL.Suffix(ampl.OnRows, "omega") {
		if !(omega >= 0) || math.IsInf(omega, 1) {
			return j.refuse(fmt.Sprintf("the suffix omega of %s is %g; it must be finite, and 0 or more", j.Static.Names.Row(i), omega), "")
		}
		j.Static.Omega[i] = omega
	}
	for _, pair := range j.Static.Complements {
		if j.Static.Omega[pair.Row] > 0 {
			return j.refuse(j.Static.Names.Row(pair.Row)+" is a complementarity condition, which the suffix omega cannot soften", "")
		}
	}
	return nil
}

// readScales gives the model the factors in the suffix scaling_factor. Their signs make no
// difference to a solve.
func (j *Job) readScales() {
	factors := func(kind ampl.Kind, count int) []float64 {
		sizes := make([]float64, count)
		for i, factor := range j.NL.Suffix(kind, "scaling_factor") {
			sizes[i] = math.Abs(factor)
		}
		return sizes
	}
	m := j.Static
	m.VarScale, m.RowScale = factors(ampl.OnVars, len(m.Lower)), factors(ampl.OnRows, len(m.Rows))
	own := factors(ampl.OnObjectives, max(j.NL.Objectives, 1))[0]
	m.ObjectiveScale = cmp.Or(own, 1) * math.Abs(cmp.Or(j.spec.Options.ObjectiveScale, 1))
}

// startingMultipliers returns those of the file, or nil for a cold start. Clients send
// row multipliers back after any solve, whatever has changed since; bound multipliers
// arrive only if the user asked for a warm start.
func (j *Job) startingMultipliers() (lambda, z []float64) {
	lower, upper := j.NL.Suffix(ampl.OnVars, "ipopt_zL_in"), j.NL.Suffix(ampl.OnVars, "ipopt_zU_in")
	hasZ := lower != nil || upper != nil
	wanted := j.spec.Options.WarmStart
	if wanted == "no" || !hasZ && (wanted != "yes" || j.NL.Duals == nil) {
		return nil, nil
	}
	lambda, z = make([]float64, len(j.Static.Rows)), make([]float64, len(j.Static.Lower))
	copy(lambda, j.NL.Duals)
	copy(z, lower)
	for i, v := range upper {
		z[i] += v
	}
	return lambda, z
}

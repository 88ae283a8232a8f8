package barrier

import "math"

// slight is the miss, beside its own terms, at which a row still ties the sizes of its variables together.
const slight = roughly * vanishing

// findFaintRows marks the rows that meet the tolerance only because their terms have dwindled,
// as a law of mass action does among trace species, and reports whether there are any.
//
// A row such as x·y = 0 never meets a test relative to its terms. It is told apart by holding
// exactly once the vanishing variables are 0. That excuse is refused to a row that is missed by
// more than insist in the user's units.
func (sc *scaler) findFaintRows(goal, insist float64) bool {
	it, found, evaluated, fed := sc.it, false, false, false
	if !sc.mayAdapt() {
		return false
	}
	isMissed := func(i int) bool {
		return it.omega[i] == 0 && it.terms[i] <= roughly && it.miss(it.now, i) > goal*it.terms[i]
	}
	for i, terms := range it.terms {
		if !isMissed(i) {
			continue
		}
		if !evaluated {
			evaluated = true
			sc.evaluateWithZeros()
		}
		if miss := it.miss(it.now, i); miss > vanishing*terms && miss > insist*it.rowScale[i] || !sc.isExcused(i) {
			found, fed = true, fed || sc.isFed(i)
			sc.markFaint(i)
		}
	}
	if fed { // what lies further down such a train is no more 0 than its head is
		sc.feed(isMissed)
		for i := range it.m {
			if it.omega[i] == 0 && it.terms[i] <= roughly && sc.isFed(i) {
				sc.markFaint(i)
			}
		}
	}
	return found
}

// evaluateWithZeros sets the trial point to the current one without its vanishing variables. Those
// that are fed stay: a train of equations ties them to something that is not 0, as the stages of a cascade
// tie its outlet to its feed.
func (sc *scaler) evaluateWithZeros() {
	it := sc.it
	for j, x := range it.now.v[:it.n] {
		if it.trial.v[j] = x; math.Abs(x) < vanishing {
			it.trial.v[j] = clamp(0, it.lower[j], it.upper[j])
		}
		sc.trains[j], sc.fed[j] = int32(j), x != 0 && math.Abs(it.trial.v[j]) > math.Abs(x)/2
	}
	it.evaluate(it.trial)
	isMet := func(i int) bool { return it.omega[i] == 0 && it.miss(it.now, i) < slight*it.terms[i] }
	for i, terms := range it.terms {
		if isMet(i) && it.miss(it.trial, i) > vanishing*terms {
			sc.forMainTerms(i, func(j int32) { sc.fed[j] = true })
		}
	}
	sc.feed(isMet)
	changed := false
	for j, x := range it.now.v[:it.n] {
		if sc.fed[sc.train(int32(j))] && it.trial.v[j] != x {
			it.trial.v[j], changed = x, true
		}
	}
	if changed {
		it.evaluate(it.trial)
	}
}

// forMainTerms visits the vanishing variables that matter in row i. A large factor on one ties nothing.
func (sc *scaler) forMainTerms(i int, visit func(j int32)) {
	it, values := sc.it, sc.it.jacobianRow(i)
	for k, j := range it.jacobian.Row(i) {
		if x := math.Abs(it.now.v[j]); x < vanishing && math.Abs(values[k])*x > vanishing*it.terms[i] {
			visit(j)
		}
	}
}

// feed joins into one train the vanishing variables that matter in each of some equations.
func (sc *scaler) feed(ties func(i int) bool) {
	it := sc.it
	for i := range it.m {
		if it.lower[it.n+i] != it.upper[it.n+i] || !ties(i) {
			continue
		}
		head := int32(-1)
		sc.forMainTerms(i, func(j int32) {
			if j = sc.train(j); head < 0 {
				head = j
			}
			sc.trains[j], sc.fed[head] = head, sc.fed[head] || sc.fed[j]
		})
	}
}

// train returns the variable that stands for the train of j.
func (sc *scaler) train(j int32) int32 {
	for ; sc.trains[j] != j; j = sc.trains[j] {
		sc.trains[j] = sc.trains[sc.trains[j]]
	}
	return j
}

// isFed reports whether a vanishing variable that matters in row i is fed.
func (sc *scaler) isFed(i int) (fed bool) {
	sc.forMainTerms(i, func(j int32) { fed = fed || sc.fed[sc.train(j)] })
	return fed
}

// isExcused reports whether row i may be missed by much beside its own terms.
func (sc *scaler) isExcused(i int) bool {
	it := sc.it
	terms, left := it.terms[i], it.miss(it.trial, i)
	nearly := it.miss(it.now, i) < slight*terms
	if it.user.IsLinear(int(it.rows[i])) { // a projection meets it, but for noise on its right side
		return nearly || left <= max(unmetShare*terms, rounding/vanishing) && !sc.isFed(i)
	}
	// Where the slope fades with the terms, the row is degenerate: meeting it better only inflates λ.
	return left <= rounding*terms || nearly && !it.ignoresObjective() && terms > roughly*maxAbs(it.jacobianRow(i))
}

// markFaint marks row i, and those of its variables that are too small for their units.
func (sc *scaler) markFaint(i int) {
	it := sc.it
	sc.faint[it.n+i] = true
	values := it.jacobianRow(i)
	for k, j := range it.jacobian.Row(i) {
		sc.faint[j] = sc.faint[j] || math.Abs(it.now.v[j]) < roughly && math.Abs(values[k]) > it.terms[i]
	}
}

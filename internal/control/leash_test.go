package control

import (
	"testing"

	"github.com/malm-solver/malm/internal/input/lang/langtest"
	"github.com/malm-solver/malm/internal/nlp"
)

// The least cost is 1, and no trajectory that meets the constraints costs more than 3.
func TestASolveBeyondItsLeashIsGivenUp(t *testing.T) {
	p := langtest.Parse(t, "time t in [0, 1]; state x; control u in [-1, 1]; x' = u; x(0) = 1; minimize 2*integral(x)").Control
	for l, torn := range map[leash]bool{{}: false, {1, 2}: false, {100, 2}: true} {
		ef, guess, err := begin(t.Context(), p, Settings{})
		if err != nil {
			t.Fatal(err)
		}
		sq := ef.newSequence(guess.Plan, Penalty, temper{})
		q := sq.firstRequest(guess)
		q.leash, q.tol = l, 1e-10
		s, end, err := sq.solveOn(q)
		if err != nil {
			t.Fatal(err)
		}
		if torn && (end != broken || s.status != nlp.Limit || ef.iterations > leashSteps) || !torn && end != accurate {
			t.Errorf("with %v: got the ending %v and the status %v after %d iterations", l, end, s.status, ef.iterations)
		}
	}
}

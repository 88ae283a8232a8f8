package transcription

import (
	"math"

	"github.com/malm-solver/malm/internal/control/mesh"
	"github.com/malm-solver/malm/internal/control/poly"
	"github.com/malm-solver/malm/internal/linalg/vec"
	"github.com/malm-solver/malm/internal/model"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/system/memory"
)

const (
	// dampedOrder is that of the differences of a control's coefficients that are damped. They vanish
	// with the cube of the element's length where the control is smooth.
	dampedOrder = 3
	// What a jump of a control's whole size costs, over the cost and the square of its element's share of
	// the horizon. The extra points of the penalty do most of the work, and a junction stays sharper.
	collocationDamping, penaltyDamping = 5e-3, 1e-5
	// With a node on each switch the controls are smooth elsewhere, so a high price takes nothing from them. It
	// keeps the node on the junction with a singular arc, which the cost alone hardly does.
	sharpDamping = 0.05
)

// damper is a row of addDamping, with its element.
type damper struct {
	row, element int
	terms        []model.Term
}

// addDamping adds soft rows that give a price to the roughness of the controls in Spec.Damped, and to their jumps;
// once switches have nodes of their own, to their kinks as well.
//
// Where the cost hardly depends on a control, as on a singular arc, the errors of the mesh decide it, and it
// rings. The price falls with the square of the element's length, like the cost of a misplaced switch.
func (b *builder) addDamping() {
	isBreak, damping := mesh.Marks(b.plan.Breaks, b.From.Nodes), penaltyDamping
	if b.Collocated {
		damping = collocationDamping
	}
	if len(b.plan.Switches) > 0 {
		damping = sharpDamping
	}
	const bytesPerDamper = 120 // with its terms; the model watches its rows
	memory.Need(int64(bytesPerDamper * b.elements * len(b.Damped) * b.Degree))
	for e := 0; e < b.elements && !b.mustStop(); e++ {
		for _, v := range b.Damped {
			if b.Fields[v].Held {
				continue
			}
			f, term := b.Fields[v], func(e, j int, coef float64) model.Term {
				return model.Term{Var: int32(b.coefficient(v, e, j)), Coef: coef}
			}
			add := func(share float64, terms []model.Term) {
				weight := damping * vec.Square(share*b.units[v]/b.Sizes.Variables[v]) * b.Sizes.Cost * b.costGain
				b.dampers = append(b.dampers, damper{b.AddRow("damping", model.Function{Linear: terms}, 0, 0, 1/(2*weight)), e, terms})
			}
			for j := 0; j+dampedOrder <= f.Degree; j++ {
				terms := b.roomFor(dampedOrder + 1)
				for k := range dampedOrder + 1 {
					terms = append(terms, term(e, j+k, float64(1-2*(k%2))*poly.Binomial(dampedOrder, k)))
				}
				add(b.From.Share(e), terms)
			}
			if e > 0 && !isBreak[e] && !f.Continuous && f.Degree >= dampedOrder {
				share := min(b.From.Share(e-1), b.From.Share(e))
				add(share, append(b.roomFor(2), term(e, 0, 1), term(e-1, f.Degree, -1)))
				if len(b.plan.Switches) > 0 {
					before, after := share/b.From.Share(e-1), share/b.From.Share(e)
					add(share, append(b.roomFor(4), term(e, 1, after), term(e, 0, -after), term(e-1, f.Degree, -before), term(e-1, f.Degree-1, before)))
				}
			}
		}
	}
}

// addTether adds soft rows that hold the derivatives of the states, and the controls,
// near those of the start. Where the problem has no curvature yet, they give it some.
func (b *builder) addTether() {
	const bytesPerTether = 48 // for its terms
	if b.firstTether = len(b.Rows); b.Tether == 0 {
		return
	}
	memory.Need(int64(bytesPerTether * b.coefficients))
	for v, c := range b.From.Curves {
		pace := 1.0 // the squared size of a derivative, over that of a straight line
		for e := 0; e < b.elements && b.From.IsState(v); e++ {
			pace += vec.Square((c.On(e)[c.Degree]-c.On(e)[0])/b.units[v]) / b.From.Share(e)
		}
		for e := 0; e < b.elements && !b.mustStop(); e++ {
			share := b.From.Share(e)
			for j := range c.Degree + 1 {
				terms, weight := []model.Term{{Var: int32(b.coefficient(v, e, j)), Coef: 1}}, share/float64(c.Degree+1)
				target := b.Start[terms[0].Var]
				if b.From.IsState(v) && j > 0 {
					terms = append(terms, model.Term{Var: int32(b.coefficient(v, e, j-1)), Coef: -1})
					target, weight = target-b.Start[terms[1].Var], float64(c.Degree)/(share*pace)
				}
				b.AddRow("tether", model.Function{Linear: terms}, target, target, 1/(2*b.Tether*weight*float64(b.elements)))
			}
		}
	}
}

// Restraint returns what the cost might still gain without the tether: its pull at a solution,
// over a change of the functions by their whole size.
func (tr *Transcription) Restraint(s *nlp.Solution) float64 {
	price := 0.0
	for k := tr.firstTether; k < len(s.Rows); k++ {
		price += vec.Square(s.Rows[k]-tr.RowLower[k]) / (2 * tr.Omega[k] * tr.costGain)
	}
	return 2 * math.Sqrt(price*tr.Tether*tr.Sizes.Cost)
}

// Prices returns what each element adds to the cost by damping its controls, and by bounding
// coefficients where bounds on the values would do.
func (tr *Transcription) Prices(s *nlp.Solution) (damping, bounding []float64) {
	damping, bounding = make([]float64, tr.elements), make([]float64, tr.elements)
	for _, d := range tr.dampers {
		damping[d.element] += vec.Square(s.Rows[d.row]) / (2 * tr.Omega[d.row] * tr.costGain)
	}
	for k, f := range tr.Fields {
		if !vec.IsFinite(f.Lower) && !vec.IsFinite(f.Upper) {
			continue
		}
		c, first := tr.gather(k, s.X, 1), tr.fields[k].first
		for e := first; e < tr.fields[k].end; e++ {
			for j := 1; j < f.Degree; j++ {
				gap := c.On(e - first)[j] - poly.Eval(c.On(e-first), float64(j)/float64(f.Degree))
				bounding[e] += math.Abs(gap*s.Z[tr.coefficient(k, e, j)]) / tr.costGain
			}
		}
	}
	return damping, bounding
}

package result

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/malm-solver/malm/internal/control"
	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/system/source"
)

// maxFileSize admits the result of a model with tens of millions of variables.
const maxFileSize = 2 << 30

// ReadFile reads what WriteJSON wrote, in any encoding that a shell or an editor may
// have given it. Only "variables" or "trajectory" must be there, so that a start can be
// written by hand. What the JSON does not hold, such as bounds, is left unknown.
func ReadFile(path string) (*Result, error) {
	raw, err := source.ReadFile(path, maxFileSize)
	if err != nil {
		return nil, err
	}
	text, err := source.Decode(path, raw)
	if err != nil {
		return nil, err
	}
	r, err := parse(text)
	if err == nil {
		return r, nil
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, source.At(path, text, max(0, int(syntax.Offset)-1), "not JSON: "+err.Error(),
			"save a result with: malm solve MODEL --json > result.json")
	}
	return nil, &source.Error{File: path, Msg: err.Error()}
}

// stored mirrors the JSON. Counts are floats, for some programs rewrite 9 as 9.0.
type stored struct {
	Format                         float64
	Version, Status, Message       string
	Warnings                       []string
	Objective, Violation, Residual number
	Penalty                        number
	Maximize                       bool
	Iterations                     float64
	Variables, Multipliers         ordered[number]
	BoundMultipliers               ordered[number] `json:"bound_multipliers"`
	Conflicts                      []struct {
		Name      string
		Violation number
		Bound     bool
	}

	ErrorEstimate        number `json:"error_estimate"`
	StateError           number `json:"state_error"`
	Time, Transcription  string
	Trajectory, Costates ordered[[]number]
	Active               []struct {
		Name                        string
		Bound, Upper                bool
		Limit, From, To, Multiplier number
	}
	Phases, Switches []number
	Mesh             struct {
		Degree          float64
		Omega           number
		Nodes, Residual []number
	}
}

func parse(text string) (*Result, error) {
	var s stored
	err := json.Unmarshal([]byte(text), &s)
	if err != nil { // a later format may give any other field a new shape
		var head struct{ Format float64 }
		_ = json.Unmarshal([]byte(text), &head)
		s.Format = head.Format
	}
	if s.Format > Format {
		return nil, fmt.Errorf("the result has format %g, and this malm reads formats up to %d; upgrade malm", s.Format, Format)
	}
	if err != nil {
		return nil, explain(err)
	}
	if !s.Variables.present && !s.Trajectory.present {
		return nil, errors.New(`not a result of malm: it has neither "variables" nor "trajectory"`)
	}
	return s.result()
}

// explain puts a complaint about Go types in the file's own terms.
func explain(err error) error {
	wrong, ok := errors.AsType[*json.UnmarshalTypeError](err)
	switch {
	case !ok:
		return err
	case wrong.Field == "":
		return fmt.Errorf("not a result of malm: it is a JSON %s, and a result is one object", wrong.Value)
	}
	return fmt.Errorf("%q cannot be a JSON %s", strings.ToLower(wrong.Field), wrong.Value)
}

func (s *stored) result() (*Result, error) {
	status, err := parseStatus(s.Status)
	if err != nil {
		return nil, err
	}
	r := &Result{
		Status: status, Message: s.Message, Warnings: s.Warnings, Maximize: s.Maximize, Iterations: int(s.Iterations),
		Objective: float64(s.Objective), Violation: float64(s.Violation), Residual: float64(s.Residual), Penalty: float64(s.Penalty),
		Names:     nlp.Names{Vars: s.Variables.names, Rows: s.Multipliers.names},
		Variables: Values{Value: floats(s.Variables.values)},
		Rows:      Values{Multiplier: floats(s.Multipliers.values)},
		Run:       Run{Version: s.Version},
	}
	if s.BoundMultipliers.present {
		r.Variables.Multiplier = make([]float64, len(r.Names.Vars))
		for j, k := range match(s.BoundMultipliers.names, len(r.Names.Vars), r.Names.Var) {
			r.Variables.Multiplier[j] = float64(s.BoundMultipliers.values[k])
		}
	}
	for _, c := range s.Conflicts {
		r.Conflicts = append(r.Conflicts, nlp.Conflict{Name: c.Name, Bound: c.Bound, Amount: float64(c.Violation)})
	}
	if s.Trajectory.present {
		r.Control, err = s.control()
	}
	return r, err
}

// parseStatus reads the status of a start written by hand, which has none, as Interrupted.
func parseStatus(word string) (nlp.Status, error) {
	for s := nlp.Failed; s <= nlp.Interrupted; s++ {
		if strings.EqualFold(strings.TrimSpace(word), s.String()) {
			return s, nil
		}
	}
	if word != "" {
		return 0, fmt.Errorf("unknown status %q", word)
	}
	return nlp.Interrupted, nil
}

func (s *stored) control() (*Control, error) {
	c := &Control{
		TimeName: cmp.Or(s.Time, "t"), CostError: float64(s.ErrorEstimate), StateError: float64(s.StateError),
		Mesh: floats(s.Mesh.Nodes), MeshResidual: floats(s.Mesh.Residual),
		Degree: int(s.Mesh.Degree), Omega: float64(s.Mesh.Omega), Transcription: s.Transcription,
	}
	for k, name := range s.Trajectory.names {
		if values := floats(s.Trajectory.values[k]); name == c.TimeName {
			c.Time = values
		} else {
			c.Series = append(c.Series, Series{Name: name, Value: values, Lower: math.Inf(-1), Upper: math.Inf(1)})
		}
	}
	if c.Time == nil {
		return nil, fmt.Errorf("the trajectory has no times %q", c.TimeName)
	}
	for _, a := range s.Active {
		c.Active = append(c.Active, control.Arc{
			Name: a.Name, Bound: a.Bound, Upper: a.Upper, Limit: float64(a.Limit), From: float64(a.From), To: float64(a.To), Multiplier: float64(a.Multiplier),
		})
	}
	if len(s.Phases) > 0 {
		c.Phases = floats(s.Phases)
	}
	if len(s.Switches) > 0 {
		c.Switches = floats(s.Switches)
	}
	if !slices.IsSorted(c.Time) || !slices.IsSorted(c.Phases) || !slices.IsSorted(c.Mesh) {
		return nil, errors.New("the times of the trajectory and the nodes of the mesh must not decrease")
	}
	for i, k := range match(s.Costates.names, len(c.Series), func(i int) string { return c.Series[i].Name }) {
		c.Series[i].State, c.Series[i].Costate = true, floats(s.Costates.values[k])
	}
	for _, series := range c.Series {
		if len(series.Value) != len(c.Time) || series.State && len(series.Costate) != len(c.Time) {
			return nil, fmt.Errorf("the trajectory has %d times, but not as many values or costates of %q", len(c.Time), series.Name)
		}
	}
	return c, nil
}

package result

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"strconv"
	"unicode/utf16"

	"github.com/malm-solver/malm/internal/linalg/vec"
)

// Format is the version of the JSON that WriteJSON writes. It rises when a field
// changes its meaning or goes away, and not when one is added.
const Format = 1

// WriteJSON writes r as one object, with names in the model's order and null for what
// is not finite. It leaves out times and options, so equal solves give equal bytes.
func (r *Result) WriteJSON(w io.Writer) error {
	e := encoder{w: bufio.NewWriterSize(w, 1<<16)}
	e.object(func() {
		e.key("format").integer(Format)
		e.key("version").text(r.Run.Version)
		e.key("status").text(r.Status.String())
		e.key("message").text(r.Message)
		if r.Warnings != nil {
			e.key("warnings").nest('[', ']', func() {
				for _, warning := range r.Warnings {
					e.next().text(warning)
				}
			})
		}
		e.key("objective").number(r.Objective)
		e.key("maximize").raw(strconv.FormatBool(r.Maximize))
		e.key("iterations").integer(r.Iterations)
		e.key("violation").number(r.Violation)
		e.key("residual").number(r.Residual)
		if r.Penalty != 0 {
			e.key("penalty").number(r.Penalty)
		}
		e.key("variables").named(r.Names.Var, r.Variables.Value)
		e.key("multipliers").named(r.Names.Row, r.Rows.Multiplier)
		e.key("bound_multipliers").object(func() {
			for j, z := range r.Variables.Multiplier {
				if z != 0 {
					e.key(r.Names.Var(j)).number(z)
				}
			}
		})
		e.key("conflicts").nest('[', ']', func() {
			for _, c := range r.Conflicts {
				e.next().raw(`{"name": `).text(c.Name).raw(`, "violation": `).number(c.Amount)
				e.raw(`, "bound": `).raw(strconv.FormatBool(c.Bound)).raw("}")
			}
		})
		if r.Errors != nil {
			r.encodeErrors(&e)
		}
		if r.Sensitivities != nil {
			r.encodeSensitivities(&e)
		}
		if r.Control != nil {
			r.Control.encode(&e)
		}
	})
	return e.raw("\n").w.Flush()
}

func (c *Control) encode(e *encoder) {
	e.key("error_estimate").number(c.CostError)
	if c.Transcription != "" {
		e.key("state_error").number(c.StateError)
		e.key("transcription").text(c.Transcription)
	}
	e.key("time").text(c.TimeName)
	e.key("trajectory").object(func() {
		e.key(c.TimeName).numbers(c.Time)
		for _, s := range c.Series {
			e.key(s.Name).numbers(s.Value)
		}
	})
	e.key("costates").object(func() {
		for _, s := range c.Series {
			if s.Costate != nil {
				e.key(s.Name).numbers(s.Costate)
			}
		}
	})
	if len(c.Active) > 0 {
		e.key("active").nest('[', ']', func() {
			for _, a := range c.Active {
				e.next().raw(`{"name": `).text(a.Name).raw(`, "bound": ` + strconv.FormatBool(a.Bound) + `, "upper": ` + strconv.FormatBool(a.Upper))
				e.raw(`, "limit": `).number(a.Limit)
				e.raw(`, "from": `).number(a.From)
				e.raw(`, "to": `).number(a.To)
				e.raw(`, "multiplier": `).number(a.Multiplier)
				e.raw("}")
			}
		})
	}
	if c.Phases != nil {
		e.key("phases").numbers(c.Phases)
	}
	if c.Switches != nil {
		e.key("switches").numbers(c.Switches)
	}
	e.key("mesh").object(func() {
		e.key("degree").integer(c.Degree)
		e.key("omega").number(c.Omega)
		e.key("nodes").numbers(c.Mesh)
		e.key("residual").numbers(c.MeshResidual)
	})
}

// encoder streams indented JSON. Package encoding/json would sort the names, refuse
// NaN and hold the whole text in memory. A failed write shows when w is flushed.
type encoder struct {
	w     *bufio.Writer
	depth int
	empty bool // the innermost open object or array has no member yet
}

func (e *encoder) raw(s string) *encoder {
	_, _ = e.w.WriteString(s)
	return e
}

func (e *encoder) bytes(b []byte) *encoder {
	_, _ = e.w.Write(b)
	return e
}

func (e *encoder) object(members func()) { e.nest('{', '}', members) }

func (e *encoder) nest(opening, closing rune, members func()) {
	e.raw(string(opening))
	e.depth++
	e.empty = true
	members()
	e.depth--
	if !e.empty {
		e.newline()
	}
	e.empty = false
	e.raw(string(closing))
}

func (e *encoder) newline() *encoder {
	e.raw("\n")
	for range e.depth {
		e.raw("  ")
	}
	return e
}

// next starts a member on a line of its own.
func (e *encoder) next() *encoder {
	if !e.empty {
		e.raw(",")
	}
	e.empty = false
	return e.newline()
}

func (e *encoder) key(name string) *encoder { return e.next().text(name).raw(": ") }

func (e *encoder) integer(n int) { e.raw(strconv.Itoa(n)) }

func (e *encoder) number(v float64) {
	if vec.IsFinite(v) {
		e.bytes(AppendNumber(e.w.AvailableBuffer(), v))
	} else {
		e.raw("null")
	}
}

func (e *encoder) numbers(values []float64) {
	e.raw("[")
	for i, v := range values {
		if i > 0 {
			e.raw(", ")
		}
		e.number(v)
	}
	e.raw("]")
}

func (e *encoder) named(name func(int) string, values []float64) {
	e.object(func() {
		for i, v := range values {
			e.key(name(i)).number(v)
		}
	})
}

// text writes a string in pure ASCII, which survives a shell that passes a program's
// output through the console's code page, as Windows PowerShell does.
func (e *encoder) text(s string) *encoder {
	b := append(e.w.AvailableBuffer(), '"')
	for _, c := range s {
		switch {
		case c == '"' || c == '\\':
			b = append(b, '\\', byte(c))
		case ' ' <= c && c <= '~':
			b = append(b, byte(c))
		default:
			for _, unit := range utf16.AppendRune(nil, c) {
				b = fmt.Appendf(b, `\u%04x`, unit)
			}
		}
	}
	return e.bytes(append(b, '"'))
}

// AppendNumber appends the shortest decimal that reads back as v, with an exponent
// only where v is very large or very small.
func AppendNumber(b []byte, v float64) []byte {
	switch size := math.Abs(v); {
	case size == 0:
		return append(b, '0')
	case 1e-4 <= size && size < 1e15:
		return strconv.AppendFloat(b, v, 'f', -1, 64)
	}
	return strconv.AppendFloat(b, v, 'e', -1, 64)
}

package render

import (
	"io"
	"os"

	"golang.org/x/term"
)

// Tone says whether news is good or bad. It is a CSS class on the page and a colour
// on the terminal.
type Tone string

// The tones.
const (
	Good Tone = "good"
	Warn Tone = "warn"
	Bad  Tone = "bad"
)

// The parameters of the escape sequences that set a text's look.
const (
	bold  = "1"
	faint = "2"
	cyan  = "36"
)

func (t Tone) code() string {
	switch t {
	case Good:
		return "1;32"
	case Warn:
		return "1;33"
	case Bad:
		return "1;31"
	}
	return ""
}

// defaultWidth is assumed for what is not a terminal, or will not tell its size.
const defaultWidth = 100

// screen is what a writer can show.
type screen struct {
	live   bool // a terminal, on which a line can be redrawn
	colour bool
	width  int
}

// IsTerminal reports whether w is a terminal.
func IsTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

func screenOf(w io.Writer) screen {
	f, _ := w.(*os.File)
	if !IsTerminal(w) || os.Getenv("TERM") == "dumb" || !enableEscapes(f) {
		return screen{width: defaultWidth}
	}
	width, _, err := term.GetSize(int(f.Fd()))
	if err != nil || width <= 0 {
		width = defaultWidth
	}
	return screen{live: true, colour: os.Getenv("NO_COLOR") == "", width: width}
}

func (s screen) paint(code, text string) string {
	if !s.colour || code == "" || text == "" {
		return text
	}
	return "\x1b[" + code + "m" + text + "\x1b[0m"
}

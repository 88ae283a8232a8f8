package render

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/malm-solver/malm/internal/nlp"
	"github.com/malm-solver/malm/internal/output/result"
)

// When progress is shown.
const (
	quietStart   = 500 * time.Millisecond // what is over by then needs none
	RedrawEvery  = 100 * time.Millisecond // on a terminal
	logLineEvery = 10 * time.Second       // in a file or a pipe
)

const (
	eraseTheLine  = "\r\x1b[K"
	progressWidth = 24 // of a bar, in characters
)

// statusLine is one line that a terminal redraws in place, and that a log gets now and then.
type statusLine struct {
	w          io.Writer
	screen     screen
	start, due time.Time
	drawn      bool
}

func newStatusLine(w io.Writer) statusLine {
	l := statusLine{w: w, screen: screenOf(w), start: time.Now()}
	if l.due = l.start.Add(logLineEvery); l.screen.live {
		l.due = l.start.Add(quietStart)
	}
	return l
}

// show writes the line, if it is time to.
func (l *statusLine) show(text func(elapsed time.Duration) string) {
	now := time.Now()
	if now.Before(l.due) {
		return
	}
	line := text(now.Sub(l.start))
	if l.screen.live {
		// A line that wraps could not be erased.
		runes := []rune(line)
		line = eraseTheLine + l.screen.paint(cyan, string(runes[:min(len(runes), l.screen.width-1)]))
		l.due, l.drawn = now.Add(RedrawEvery), true
	} else {
		line += "\n"
		l.due = now.Add(logLineEvery)
	}
	_, _ = io.WriteString(l.w, line)
}

func (l *statusLine) erase() {
	if l.drawn {
		_, _ = io.WriteString(l.w, eraseTheLine)
		l.drawn = false
	}
}

// Progress shows how a long solve is going. A nil Progress shows nothing.
type Progress struct {
	line   statusLine
	meshes int
	last   result.Refinement
}

// NewProgress returns a Progress that writes to w, which is usually standard error.
func NewProgress(w io.Writer) *Progress { return &Progress{line: newStatusLine(w)} }

// Iteration notes an iterate.
func (p *Progress) Iteration(it nlp.Iteration) {
	if p == nil {
		return
	}
	p.line.show(func(elapsed time.Duration) string {
		mesh := ""
		if p.meshes > 0 {
			mesh = fmt.Sprintf("mesh %d (the last: %s, residual %.1e)  ", p.meshes+1, Count(p.last.Elements, "element"), p.last.Residual)
		}
		return fmt.Sprintf("%s  %siteration %d  objective %s  violation %.1e  optimality %.1e",
			Duration(elapsed), mesh, it.Number, Number(it.Objective, ValueDigits), it.Infeasibility, it.Optimality)
	})
}

// Mesh notes that the solve on a mesh has ended.
func (p *Progress) Mesh(m result.Refinement) {
	if p != nil {
		p.meshes++
		p.last = m
	}
}

// Close erases the line.
func (p *Progress) Close() {
	if p != nil {
		p.line.erase()
	}
}

// Bar shows how many cases of a sweep are done. A nil Bar shows nothing.
type Bar struct {
	line          statusLine
	before, total int
}

// NewBar returns a Bar for total cases, of which some were done before it started.
func NewBar(w io.Writer, before, total int) *Bar {
	return &Bar{line: newStatusLine(w), before: before, total: total}
}

// Show updates the count, and a note after it.
func (b *Bar) Show(done int, note string) {
	if b == nil {
		return
	}
	b.line.show(func(elapsed time.Duration) string {
		parts := []string{Grouped(done) + " of " + Count(b.total, "case"), Duration(elapsed)}
		if b.line.screen.live {
			full := progressWidth * done / b.total
			parts[0] = strings.Repeat("█", full) + strings.Repeat("░", progressWidth-full) + "  " + parts[0]
		}
		if done > b.before {
			left := float64(elapsed) * float64(b.total-done) / float64(done-b.before)
			parts = append(parts, "about "+Duration(time.Duration(left))+" left")
		}
		if note != "" {
			parts = append(parts, note)
		}
		return strings.Join(parts, ", ")
	})
}

// Close erases the bar. Show draws it again.
func (b *Bar) Close() {
	if b != nil {
		b.line.erase()
	}
}

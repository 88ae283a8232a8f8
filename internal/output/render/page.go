package render

import (
	_ "embed" // for the style sheet
	"fmt"
	"html"
	"io"
	"strings"

	"github.com/malm-solver/malm/internal/output/chart"
)

//go:embed page.css
var pageStyle string

// pageHead forbids scripts and requests, and names an empty icon so that none is fetched.
const pageHead = `<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<meta name="generator" content="malm %s">
<link rel="icon" href="data:,">
<title>%s: %s</title>
<style>
%s</style>
</head>
<body>`

// markup is HTML that is safe as it stands.
type markup string

// page builds a page.
type page struct{ b strings.Builder }

// line adds a line. It escapes every argument that is not markup, so text stays text.
func (p *page) line(format markup, args ...any) {
	for i, arg := range args {
		if _, safe := arg.(markup); !safe {
			args[i] = html.EscapeString(Printable(fmt.Sprint(arg)))
		}
	}
	fmt.Fprintf(&p.b, string(format)+"\n", args...)
}

// WriteHTML writes d as a page.
func (d *Document) WriteHTML(w io.Writer) error {
	var p page
	p.line(pageHead, d.Version, d.Title, d.Verdict, markup(pageStyle))
	p.line(`<header><h1>%s <span class="verdict %s">%s</span></h1>`, d.Title, d.Tone, d.Verdict)
	p.line(`<p>%s</p><dl>`, capital(d.Message))
	for _, f := range d.Figures {
		p.line(`<div><dt>%s</dt><dd>%s<small>%s</small></dd></div>`, f.Label, f.Value, f.Note)
	}
	p.line(`</dl></header><main>`)
	for _, s := range d.Sections {
		if !s.empty() {
			p.section(s)
		}
	}
	p.line(`</main></body></html>`)
	_, err := io.WriteString(w, p.b.String())
	return err
}

// layout returns the class that places a section. A table of few columns needs half the
// page, and leaves the other half to the section's plots, or to the next section.
func (s Section) layout() string {
	switch narrow := len(s.Table.Rows) > 0 && len(s.Table.shown()) <= 4; {
	case narrow && len(s.Plots) == 0:
		return "half"
	case narrow && len(s.Plots) <= 2:
		return "beside"
	}
	return "full"
}

func (p *page) section(s Section) {
	p.line(`<section class="%s"><h2>%s <small>%s</small></h2>`, s.layout(), s.Title, s.Note)
	if len(s.Plots) > 0 {
		p.line(`<div class="plots of%s">`, len(s.Plots))
		for _, plot := range s.Plots {
			p.figure(plot)
		}
		p.line(`</div>`)
	}
	if len(s.Table.Rows) > 0 {
		p.table(s.Table)
	}
	p.line(`</section>`)
}

func (p *page) figure(plot chart.Plot) {
	caption := plot.Caption()
	p.line(`<figure><figcaption><b>%s</b> <small>%s</small>`, caption.Title, caption.Note)
	p.line(`<span class="legend">`)
	for _, key := range caption.Legend {
		p.line(`<span><i class="%s c%s"></i>%s</span>`, key.Mark, key.Colour%chart.Colours, key.Name)
	}
	p.line(`</span></figcaption>%s</figure>`, markup(plot.SVG()))
}

func (p *page) table(t Table) {
	shown := t.shown()
	p.line(`<div class="table" tabindex="0"><table><thead><tr>`)
	for _, k := range shown {
		p.line(`<th%s>%s</th>`, class("n", t.Columns[k].Numeric), t.Columns[k].Title)
	}
	p.line(`</tr></thead><tbody>`)
	for _, row := range t.Rows {
		if row.Cells == nil {
			p.line(`<tr><td class="remark" colspan="%s">%s</td></tr>`, len(shown), row.Remark)
			continue
		}
		p.line(`<tr%s>`, class(markup(row.Tone), row.Tone != ""))
		for _, k := range shown {
			p.line(`<td%s>%s</td>`, class("n", t.Columns[k].Numeric), row.Cells[k])
		}
		p.line(`</tr>`)
	}
	p.line(`</tbody></table></div>`)
}

// class returns a class attribute if the condition holds.
func class(name markup, condition bool) markup {
	if !condition {
		return ""
	}
	return ` class="` + name + `"`
}

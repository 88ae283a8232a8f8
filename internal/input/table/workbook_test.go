package table

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"
)

const firstRows = `<row r="1"><c r="A1" t="inlineStr"><is><t>Run "7"</t></is></c><c r="C1" s="1"><v>45000</v></c></row>
	<row r="3"><c r="B3" t="s"><v>0</v></c><c r="C3" t="s"><v>1</v></c></row>`

// The parts that tests replace.
const (
	indexPart   = "xl/workbook.xml"
	linksPart   = "xl/_rels/workbook.xml.rels"
	stringsPart = "xl/sharedStrings.xml"
	sheetPart   = "xl/b.xml"
)

// parts returns those of a workbook whose second sheet, Run 7, has columns t and y above the
// given rows. Its styles are general, a date, a duration, and a number with a unit.
func parts(rows string) map[string]string {
	return map[string]string{
		indexPart: `<workbook xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships">
			<sheets><sheet name="Notes" r:id="a"/><sheet name="Run 7" r:id="b"/></sheets></workbook>`,
		linksPart:   `<Relationships><Relationship Id="a" Target="a.xml"/><Relationship Id="b" Target="b.xml"/></Relationships>`,
		stringsPart: `<sst count="2"><si><t>t</t></si><si><r><t>y</t></r><r><t> (m)</t></r></si></sst>`,
		stylesPart: `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="[Red]0.0&quot; m/s&quot;"/></numFmts>
			<cellXfs><xf numFmtId="0"/><xf numFmtId="22"/><xf numFmtId="46"/><xf numFmtId="164"/></cellXfs></styleSheet>`,
		"xl/a.xml": `<worksheet><sheetData>` + firstRows + `<row r="4"><c r="B4"><v>8</v></c><c r="C4"><v>9</v></c></row></sheetData></worksheet>`,
		sheetPart:  `<worksheet><sheetData>` + firstRows + rows + `</sheetData></worksheet>`,
	}
}

func workbook(t testing.TB, rows string, extra ...*zip.FileHeader) string {
	t.Helper()
	return zipped(t, parts(rows), extra...)
}

func zipped(t testing.TB, parts map[string]string, extra ...*zip.FileHeader) string {
	t.Helper()
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for _, name := range slices.Sorted(maps.Keys(parts)) {
		header := &zip.FileHeader{Name: name}
		if len(parts[name]) > 1<<12 { // setting up the compressor would take most of a fuzzer's time
			header.Method = zip.Deflate
		}
		w, err := archive.CreateHeader(header)
		if err == nil {
			_, err = io.WriteString(w, parts[name])
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	for _, header := range extra {
		if _, err := archive.CreateRaw(header); err != nil {
			t.Fatal(err)
		}
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestWorkbooks(t *testing.T) {
	const dates = `<row r="4"><c r="B4" s="1"><v>45352.958333333328</v></c><c r="C4" s="3"><v>1.234</v></c><c r="F4" t="str"><v>a note</v></c></row>
		<row r="6"><c r="B6" s="1"><v>45353.000005787037</v></c><c r="C6"><f>C4*2</f><v>2.468</v></c></row>`
	const durations = `<row r="4"><c r="B4" s="2"><v>0.25</v></c><c r="C4" t="str"><v>0,5</v></c></row>
		<row r="5"><c r="B5" s="2"><v>1.5</v></c><c r="C5"><v>1.234</v></c></row>`
	for _, tc := range []struct {
		rows string
		o    Options
		want []float64
	}{
		{dates, Options{}, []float64{8, 9}},
		{dates, Options{Sheet: "run 7"}, []float64{0, 3600.5, 1.234, 2.468}},
		{durations, Options{Sheet: "Run 7", Unit: "hours"}, []float64{0, 30, 0.5, 1.234}},
		{durations, Options{Sheet: "Run 7", Unit: "days", Decimal: ','}, []float64{0, 1.25, 0.5, 1.234}},
	} {
		tc.o.Names = []string{"t", "y"}
		if got, err := read(workbook(t, tc.rows), tc.o); !slices.Equal(got, tc.want) {
			t.Errorf("%+v: got %v, %v; want %v", tc.o, got, err, tc.want)
		}
	}
}

func TestFaultyWorkbooksAreRefused(t *testing.T) {
	cell := func(xml string) string { return workbook(t, `<row r="7"><c r="B7"><v>1</v></c>`+xml+`</row>`) }
	for want, file := range map[string]string{
		`row 7, column "y (m)": "#DIV/0!" is not a number`: cell(`<c r="C7" t="e"><v>#DIV/0!</v></c>`),
		`"true" is not a number`:                           cell(`<c r="C7" t="b"><v>1</v></c>`),
		"the cell is #N/A":                                 cell(`<c r="C7" t="e"><v>#N/A</v></c>`),
		`the formula in cell "C7" has no saved value`:      cell(`<c r="C7"><f>B7</f><v/></c>`),
		"refers to no text":                                cell(`<c r="C7" t="s"><v>-1</v></c>`),
		"cells are out of order":                           cell(`<c r="ZZZZZZ7"><v>1</v></c>`),
		"rows are out of order":                            workbook(t, `<row r="2000000000"><c r="A1"><v>1</v></c></row>`),
		"XML syntax error":                                 workbook(t, `<<`),
		"not a valid zip file":                             cell("")[:200],
		"limit of 256 MiB":                                 workbook(t, "", &zip.FileHeader{Name: "big", UncompressedSize64: maxUnpacked}),
	} {
		if got, err := read(file, Options{Names: []string{"y"}, Sheet: "Run 7"}); err == nil || !strings.HasPrefix(err.Error(), "f.csv") || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, %v; want %s", got, err, want)
		}
	}
	if _, err := read(cell(""), Options{Names: []string{"z"}}); err == nil || !strings.Contains(err.Error(), `write sheet "Run 7"`) {
		t.Errorf("got %v", err)
	}
	if _, err := read(cell(""), Options{Sheet: "Run 8"}); err == nil || !strings.Contains(err.Error(), `its sheets are "Notes", "Run 7"`) {
		t.Errorf("got %v", err)
	}
}

func TestWorkbooksBeyondTheLimitsAreRefused(t *testing.T) {
	with := func(rows, part, text string) string {
		all := parts(rows)
		all[part] = text
		return zipped(t, all)
	}
	var manyParts []*zip.FileHeader
	for range maxParts {
		manyParts = append(manyParts, &zip.FileHeader{Name: "a"})
	}
	var blanks strings.Builder
	for row := range MaxBytes/(maxToken/2) + 1 {
		fmt.Fprintf(&blanks, `<row r="%d"><c r="A1" t="s"><v>0</v></c></row>`, row+4)
	}
	for _, tc := range []struct{ want, file string }{
		{"limit of 64 levels", workbook(t, strings.Repeat("<a>", 1e5))},
		{"limit of 64 levels", with("", stringsPart, "<sst/>"+strings.Repeat("<a>", 1e5))},
		{"limit of 512 KiB", workbook(t, "<row"+strings.Repeat(` a=""`, 2e5)+"/>")},
		{"limit of 512 KiB", with("", stringsPart, "<sst><si><t>"+strings.Repeat("a", 1e6)+"</t></si></sst>")},
		{"cells are out of order", workbook(t, `<row r="4">`+strings.Repeat("<c/>", sheetColumns+1)+"</row>")},
		{"cells are out of order", workbook(t, `<row r="4"><c r="A4" t="s"><c><v>-1</v></c></c></row>`)},
		{"refers to no text", workbook(t, `<row r="4"><c r="A4" t="s"><x><v>-1</v></x></c></row>`)},
		{"claims too many texts", with("", stringsPart, `<sst count="9999999999"/>`)},
		{"sheets or parts than the limit", with("", indexPart, "<a><sheets>"+strings.Repeat("<sheet/>", maxParts+1)+"</sheets></a>")},
		{"sheets or parts than the limit", workbook(t, "", manyParts...)},
		{"limit of 128 MiB as text", with(blanks.String(), stringsPart, "<sst><si><t>"+strings.Repeat(" ", maxToken/2)+"</t></si><si><t>y</t></si></sst>")},
	} {
		if got, err := read(tc.file, Options{Names: []string{"y"}, Sheet: "Run 7"}); err == nil || !strings.HasPrefix(err.Error(), "f.csv") || !strings.Contains(err.Error(), tc.want) {
			t.Errorf("got %v, %v; want %s", got, err, tc.want)
		}
	}
}

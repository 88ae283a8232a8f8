package table

import (
	"errors"
	"math"
	"testing"

	"github.com/malm-solver/malm/internal/system/source"
)

// FuzzParse checks that any bytes give finite numbers, missing cells or an error that names the file.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{
		"t,y\n0,1.5\n1,-2e3\n", "Title\n\nT (s);Y\n[s];[m]\n0,5;1.234,5\n", "sep=;\n\"t\";\"y\"\n1;\"a\nb\"\"\"\n",
		"# t y\n1 2\n3 4\n", "\xff\xfet\x00\t\x00y\x00\n\x001\x00\t\x002\x00", ",t,y,\n0,1,2,\nTotal,1,2,\n", "1|2\r3|−4",
		"t,y\n2024-03-01T10:00:00.5+01:00,12%\n2024-03-02 1:00 pm Z,NA\n", "t;y\n13.4.2024;23:59\n1 May 24;00:01:02,5\n",
	} {
		f.Add([]byte(seed), "y", byte(0))
	}
	f.Fuzz(func(t *testing.T, raw []byte, name string, decimal byte) {
		checkAnyBytes(t, raw, Options{Names: []string{"t", name}, Decimal: decimal})
	})
}

// FuzzWorkbook is FuzzParse with any bytes in one part of a sound archive, whose checksums
// would stop a fuzzer, or else in place of the archive.
func FuzzWorkbook(f *testing.F) {
	const rows = `<row r="4"><c r="B4" s="1"><v>45352.95</v></c><c r="C4" s="3"><f>B4</f><v>1.234</v></c><c r="D4" t="b"><v>1</v></c></row>`
	names := []string{sheetPart, stringsPart, stylesPart, indexPart, linksPart}
	for k, name := range names {
		f.Add(byte(k), []byte(parts(rows)[name]), byte(0))
	}
	f.Add(byte(len(names)), []byte(workbook(f, rows)), byte(','))
	f.Fuzz(func(t *testing.T, part byte, raw []byte, decimal byte) {
		if k := int(part) % (len(names) + 1); k < len(names) {
			all := parts(rows)
			all[names[k]] = string(raw)
			raw = []byte(zipped(t, all))
		}
		checkAnyBytes(t, raw, Options{Names: []string{"t", "y"}, Sheet: "Run 7", Decimal: decimal})
	})
}

func checkAnyBytes(t *testing.T, raw []byte, o Options) {
	t.Helper()
	check := func(err error) {
		if e, ok := errors.AsType[*source.Error](err); err != nil && (!ok || e.File != "f.csv" || e.Error() == "") {
			t.Fatalf("error %#v does not name the file", err)
		}
	}
	tab, err := Parse("f.csv", raw, o)
	if check(err); err != nil {
		return
	}
	columns := tab.Columns()
	if column, err := tab.Find(o.Names[1]); err == nil && column >= columns {
		t.Fatalf("found column %d of %d", column, columns)
	}
	for column := range min(columns, 10) {
		for row := range min(tab.Rows(), 10) {
			v, err := tab.Value(row, column)
			if check(err); math.IsNaN(v) && !isMissing(tab.cellText(row, column)) || math.IsInf(v, 0) {
				t.Fatalf("cell %d, %d is %g", row, column, v)
			}
		}
	}
	_, err = tab.Axis()
	check(err)
}

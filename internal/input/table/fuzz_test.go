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
		check := func(err error) {
			if e, ok := errors.AsType[*source.Error](err); err != nil && (!ok || e.File != "f.csv" || e.Error() == "") {
				t.Fatalf("error %#v does not name the file", err)
			}
		}
		tab, err := Parse("f.csv", raw, Options{Names: []string{"t", name}, Decimal: decimal})
		if check(err); err != nil {
			return
		}
		columns := tab.Columns()
		if column, err := tab.Find(name); err == nil && column >= columns {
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
	})
}

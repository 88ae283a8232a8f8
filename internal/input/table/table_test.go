package table

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/malm-solver/malm/internal/system/seeded"
)

// read returns the named columns of a file, one after the other.
func read(text string, o Options) ([]float64, error) {
	t, err := Parse("f.csv", []byte(text), o)
	if err != nil {
		return nil, err
	}
	var all []float64
	for _, name := range o.Names {
		column, missing := t.Find(name)
		if missing != nil {
			return nil, missing
		}
		for row := range t.Rows() {
			v, err := t.Value(row, column)
			if err == nil && math.IsNaN(v) {
				err = t.MissingError(row, column)
			}
			if err != nil {
				return nil, err
			}
			all = append(all, v)
		}
	}
	return all, nil
}

func TestSameTable(t *testing.T) {
	want := []float64{0, 0.5, -1.25, 1200.5}
	for name, text := range map[string]string{
		"clean":               "t,y\n0,-1.25\n0.5,1200.5\n",
		"BOM and CRLF":        "\uFEFFt,y\r\n0,-1.25\r\n0.5,1200.5",
		"CR and Windows-1252": "t (\xb5s),y (\xb0C)\r0,-1.25\r0.5,1200.5\r",
		"tabs":                "t\ty\n0\t-1.25\n0.5\t1200.5\n",
		"decimal commas":      "t;y\n0;-1,25\n,5;1200,5\n",
		"quoted commas":       "t,y\n0,\"-1,25\"\n\"0,5\",\"1200,5\"\n",
		"comma in a heading":  "t (s, raw);y\n0;-1,25\n0,5;1200,5\n",
		"spaces":              "# t y\n  0   -1.25\n0.5\t1.2005E+03  \n",
		"sep line":            "sep=|\nt|y\n0|-1.25\n0.5|1200.5\n",
		"case and padding":    " T , \"Y\" \n 0,\u00a0−1.25\n+0.5 , １２００.5\n",
		"title":               "Run 3; y against t\n\nt,y\n0,-1.25\n0.5,1200.5\n",
		"title with numbers":  "Exported,2024\nt,25\n,\nt,y\n0,-1.25\n0.5,1200.5\n",
		"title like a column": "y,,\nt,y,\n0,-1.25,\n0.5,1200.5,\n",
		"empty rows":          "\nt,y\n\n0,-1.25\n , \n# 0.2,7\n0.5,1200.5\n,\n\n",
		"units":               "t,y\n[s],(kg/(m s))\n0,-1.25\n0.5,1200.5\n",
		"trailing separators": "t,y\n0,-1.25,\n0.5,1200.5\n",
		"other columns":       "id,y,note,t,\n#1,-1.25,\"a, \"\"b\"\"\nc\",0\nNaN,1200.5,5\" pipe;,0.5,x\n",
		"thousands commas":    "t,y\n0,-1.25\n0.5,\"1,200.5\"\n",
		"thousands points":    "t;y\n0;-1,25\n0,5;1.200,5\n",
		"thousands spaces":    "t;y\n0;-1,250\n0,500;1\u202f200,5\n",
		"thousands primes":    "t;y\n0;-1.250\n0.5;1’200.5\n",
	} {
		if got, err := read(text, Options{Names: []string{"t", "y"}}); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

func TestOneColumn(t *testing.T) {
	for _, tc := range []struct {
		text, name string
		decimal    byte
		want       []float64
	}{
		{"y\n1,5\n2,25\n", "y", 0, []float64{1.5, 2.25}},
		{"t,y\n1,1.234\n", "y", 0, []float64{1.234}},
		{"t\ty\n1\t1.234\n", "y", 0, []float64{1.234}},
		{"t;y\n0,5;1,234\n", "y", 0, []float64{1.234}},
		{"t;y\n1;1,234\n", "y", ',', []float64{1.234}},
		{"t;y\n1;1,234\n", "y", '.', []float64{1234}},
		{"t;y\n1;1.234\n", "y", ',', []float64{1234}},
		{"t;y\n1;1.234.567\n", "y", 0, []float64{1234567}},
		{"t;y\n1;1.234\n2;5.678,9\n", "y", 0, []float64{1234, 5678.9}},
		{"t,T (K)\n1,2\n", "T", 0, []float64{2}},
		{"t [s],T\n1,2\n", "t", 0, []float64{1}},
		{"t,Flow-Rate (l/s)\n1,2\n", "flow_rate", 0, []float64{2}},
		{"y (m),y (ft)\n1,2\n", "y_ft", 0, []float64{2}},
		{"site,2020,2021\na,1,2\n", "2021", 0, []float64{2}},
		{"t,ho\u0308he\n1,2\n", "Höhe", 0, []float64{2}},
	} {
		if got, err := read(tc.text, Options{Names: []string{tc.name}, Decimal: tc.decimal}); !slices.Equal(got, tc.want) {
			t.Errorf("%q: got %v, %v; want %v", tc.text, got, err, tc.want)
		}
	}
}

func TestNoSilentMisreading(t *testing.T) {
	for text, want := range map[string]string{
		"t,y\n1,\n":                        `f.csv:2:3: row 2, column "y": the cell is empty`,
		"title\n\nt,y\n1,2\n3\n":           `f.csv:5:2: row 5, column "y": the cell is empty`,
		"t,y,n\n1,2,\"a\nb\"\n3,x\n":       `f.csv:4:3: row 3, column "y": "x" is not a number`,
		"t,y\n1,nan\n":                     "nan, not a number",
		"t,y\n1,-Inf\n":                    "infinite",
		"t,y\n1,1e999\n":                   "too large",
		"y,t\n#N/A,1\n2,3\n":               "#N/A, not a number",
		"t,y\ns,m\n1,2\n":                  "a row of units",
		"t,y\n(1),(2)\n1,2\n":              `"(2)" is not a number`,
		"t,y\n1,5 kg\n":                    "no unit",
		"t,y\n1,0x10\n":                    "not a number",
		"t,y\n1,1_000\n":                   "not a number",
		"t;y\n1;1.2.3\n":                   "not a number",
		"t;y\n1;1,234\n":                   `"1,234" could be 1234 or 1.234`,
		"t;y\n1;1.234\n":                   `"1.234" could be 1.234 or 1234`,
		"t;y\n1;0,5\n2;1.234\n":            "could be",
		"t\ty\n0,5\t1.234\n":               "could be",
		"t,y\n0.5,\"1,234\"\n":             "could be",
		"t,y\n0,5,1,5\n":                   "row 2 has 4 cells, but the header has 2",
		"t,y,note\n1,2,\n2,1,234.5,\n":     "row 3 has 4 cells",
		"t (s) y z\n1 2 3\n":               "row 2 has 3 cells",
		"t,y,note\n1,2,\"a\n3,4,b\n":       "f.csv:2:5: this quote is never closed",
		"t,y,n\n1,2,\"a\n3,4,\"b\"\n":      "never closed",
		"t,y\n1,2\n2,3\nTotal,5\n":         "row 4 (\"Total\") looks like a summary",
		"t,y\n1,2\nt,y\n3,4\n":             `row 3, column "y": "y" is not a number`,
		"t,y,y\n1,2,3\n":                   "could be column 2",
		"y (m),y (ft)\n1,2\n":              "could be column 1",
		"y,m\nkg,y\n1,2\n":                 "could be the header",
		"y rate,z\n1,5\n":                  `has no column "y"`,
		"1,2\n3,4\n":                       "it has no header",
		"t,y\n\n":                          "no rows of data",
		"PK\x03\x04":                       "workbook",
		"t,y\n" + strings.Repeat(",", 3e4): "limit of 20000 columns",
		"t,y\n\n, \n,,\n1,x\n":             `f.csv:5:3: row 5, column "y"`,
	} {
		if got, err := read(text, Options{Names: []string{"y"}}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: got %v, %v; want %s", text, got, err, want)
		}
	}
}

func TestWithoutNames(t *testing.T) {
	for _, text := range []string{"1,2,3\n4,5,6\n", "# a matrix\n1 2 3\n4 5 6,0\n", "Title;;\na;b;c;\n1,0;2;3;\n4;5;6;\n"} {
		tab, err := Parse("f.csv", []byte(text), Options{})
		if err != nil {
			t.Fatal(err)
		}
		if v, err := tab.Value(1, 2); v != 6 || tab.Rows() != 2 || tab.Columns() != 3 {
			t.Errorf("%q: %d by %d, ending in %v, %v", text, tab.Rows(), tab.Columns(), v, err)
		}
	}
}

func TestAxis(t *testing.T) {
	for text, want := range map[string]string{
		"t,y\n1,0\n2,0\n":      "0 <nil>",
		",t,y\n,1,0\n,2,0\n":   "1 <nil>",
		",t,y\n0,1,0\n1,2,0\n": "the first column, which has no name",
		"t,y\n1,0\n1,0\n":      "0 <nil>",
		"t,y\n2,0\n,0\n1,0\n":  `row 4, column "t": the first column must increase, but 1 follows 2`,
	} {
		tab, err := Parse("f.csv", []byte(text), Options{Names: []string{"y"}})
		if err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprintln(tab.Axis()); !strings.Contains(got, want) {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
}

// A table saved in any dialect is read back exactly, or refused as ambiguous.
func TestRoundTrip(t *testing.T) {
	seeded.Check(t, func(r *rapid.T) {
		separator := rapid.SampledFrom([]string{",", ";", "\t"}).Draw(r, "separator")
		mark := rapid.SampledFrom([]string{".", ","}).Draw(r, "mark")
		quoted := func(cell string) string {
			if strings.ContainsAny(cell, separator+"\"\n") {
				return `"` + strings.ReplaceAll(cell, `"`, `""`) + `"`
			}
			return cell
		}
		text := rapid.SampledFrom([]string{"", "Run 7, tank 2\n", "a;b\t3\n\n"}).Draw(r, "title") + "note" + separator + "Y\n"
		var want []float64
		for _, n := range rapid.SliceOfN(rapid.IntRange(-1e7, 1e7), 1, 5).Draw(r, "thousandths") {
			want = append(want, float64(n)/1000)
			note := rapid.StringOfN(rapid.RuneFrom([]rune("a1,.; \t\"\né")), 0, 6, -1).Draw(r, "note")
			text += quoted(note) + separator + quoted(strings.Replace(strconv.FormatFloat(float64(n)/1000, 'f', -1, 64), ".", mark, 1)) + "\n"
		}
		got, err := read(text, Options{Names: []string{"y"}})
		if err != nil && strings.Contains(err.Error(), " could be ") {
			got, err = read(text, Options{Names: []string{"y"}, Decimal: mark[0]})
		}
		if !slices.Equal(got, want) {
			r.Fatalf("%q: got %v, %v", text, got, err)
		}
	})
}

func TestEmptyLinesCountTowardsTheLimit(t *testing.T) {
	if _, err := read(strings.Repeat("\n", maxLines+1), Options{}); err == nil || !strings.Contains(err.Error(), "limit of 25000000 lines") {
		t.Errorf("got %v", err)
	}
}

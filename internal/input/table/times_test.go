package table

import (
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/malm-solver/malm/internal/system/seeded"
)

// readCells reads a column that has the given cells, which are separated by "|".
func readCells(cells string, unit Unit) ([]float64, error) {
	return read("t\tz\n"+strings.ReplaceAll(cells, "|", "\t0\n")+"\t0\n", Options{Names: []string{"t"}, Unit: unit})
}

func TestDatesTimesAndPercentages(t *testing.T) {
	for cells, want := range map[string][]float64{
		"2024-02-28|2024-03-01|2024-03-01 06:00":                               {0, 48, 54},
		"2024-03-31T01:00:00+01:00|2024-03-31T03:00+0200|2024-03-31T02:00:00Z": {0, 1, 2},
		"12/01/2024|13/01/2024":                                                {0, 24},
		"1/12/24 11:00 PM|1/13/24 12:30 AM":                                    {0, 1.5},
		"3.4.2024 10:00|3.4.2024 10:15":                                        {0, 0.25},
		"30-Apr-2024|May 1, 2024":                                              {0, 24},
		"23:00:00|23:30:00|01:00:00":                                           {0, 0.5, 2},
		"20:00:00|07:00:00|06:00:00":                                           {0, -13, -14},
		"0:00:00|100:00:00":                                                    {0, 100},
		"10:00.0|55:00.0":                                                      {0, 0.75},
		"12%|12.3 %|-1e1%|7":                                                   {0.12, 0.123, -0.1, 7},
		"1,5%|1,234%":                                                          {0.015, 0.01234},
	} {
		if got, err := readCells(cells, "hours"); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, %v; want %v", cells, got, err, want)
		}
	}
}

func TestDoubtfulDatesAreRefused(t *testing.T) {
	for cells, want := range map[string]string{
		"03/04/2024|04/04/2024":              `which part of "03/04/2024" is the day`,
		"24-03-01|24-03-02":                  "is the day",
		"13/01/2024|01/14/2024":              `row 3, column "t": "01/14/2024" is no date`,
		"2023-02-28|2023-02-29":              `"2023-02-29" is no date`,
		"2024-01-01 10:00|11:00":             "with and without a date",
		"2024-01-01 10:00Z|2024-01-01 11:00": "with and without a zone",
		"2024-01-01|45293":                   "a plain number in a column of dates",
		"10:61:00":                           "not a number",
	} {
		if got, err := readCells(cells, ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, %v; want %s", cells, got, err, want)
		}
	}
}

func TestBareHoursAndMinutesAreFlagged(t *testing.T) {
	tab, err := Parse("f.csv", []byte("08:00,5%\n08:30,6%\n"), Options{})
	if err != nil {
		t.Fatal(err)
	}
	v, err := tab.Value(1, 0)
	if _, doubt := tab.Reading(0); v != 1800 || !strings.Contains(doubt, "hours and minutes") {
		t.Errorf("got %g, %v, with the doubt %q", v, err, doubt)
	}
}

// Whatever package time writes is read back, or refused as ambiguous.
func TestWrittenTimesAreReadBack(t *testing.T) {
	seeded.Check(t, func(r *rapid.T) {
		layout := rapid.SampledFrom([]string{
			time.RFC3339, time.DateTime, "2006/1/2 15:04:05", "2.1.2006 15:04:05", "01/02/2006 3:04:05 PM", "02-Jan-2006 15:04:05", "January 2, 2006 15:04:05 -0700",
		}).Draw(r, "layout")
		var cells []string
		var want []float64
		moments := rapid.SliceOfN(rapid.Int64Range(0, 2e9), 1, 5).Draw(r, "moments")
		for _, unix := range moments {
			zone := time.UTC
			if strings.Contains(layout, "07") {
				zone = time.FixedZone("", 1800*rapid.IntRange(-20, 20).Draw(r, "zone"))
			}
			cells, want = append(cells, time.Unix(unix, 0).In(zone).Format(layout)), append(want, float64(unix-moments[0]))
		}
		got, err := readCells(strings.Join(cells, "|"), "")
		doubtful := err != nil && strings.Contains(err.Error(), "is the day") && (strings.Contains(layout, "/2006") || strings.Contains(layout, ".2006"))
		if !slices.Equal(got, want) && !doubtful {
			r.Fatalf("%q: got %v, %v; want %v", cells, got, err, want)
		}
	})
}

package table

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// Unit is what the time since a column's first date or clock time is counted in.
type Unit string

const secondsPerDay = 86400

// Seconds returns the length of a unit, or 0 if it is not one.
func (u Unit) Seconds() float64 {
	return map[Unit]float64{"seconds": 1, "minutes": 60, "hours": 3600, "days": secondsPerDay}[u]
}

// timeColumn is a column of dates or clock times, as the time since its first.
type timeColumn struct {
	elapsed []float64 // by row; NaN where the cell is something else
	reading string
	doubt   string
}

// stamped is a row that holds a stamp.
type stamped struct {
	stamp
	row int
}

// Reading says how a column was read if it holds dates or clock times, and is otherwise empty.
// doubt, unless it is empty, is an assumption that the user should check.
func (t *Table) Reading(column int) (reading, doubt string) {
	return t.times[column].reading, t.times[column].doubt
}

// elapsed returns the time from the first stamp of a column to the one in a row.
func (t *Table) elapsed(row, column int) (float64, error) {
	c, known := t.times[column]
	if !known {
		stamps, err := t.stamps(column)
		if err != nil {
			return 0, err
		}
		if c, err = t.newTimeColumn(stamps, column); err != nil {
			return 0, err
		}
		t.times[column] = c
	}
	return c.elapsed[row], nil
}

// stamps returns those of a column, which must be of one kind.
func (t *Table) stamps(column int) (stamps []stamped, err error) {
	for row := range t.Rows() {
		text := t.cellText(row, column)
		s, ok := parseStamp(text)
		switch {
		case !ok && numeralOf(text).readings() != 0:
			return nil, t.cellError(row, column, quote(text)+" is a plain number in a column of dates or times", "write them all alike")
		case !ok:
			continue
		case stamps == nil:
		case (s.orders == 0) != (stamps[0].orders == 0):
			return nil, t.cellError(row, column, "the column has clock times both with and without a date", "write them all alike")
		case s.zoned != stamps[0].zoned:
			return nil, t.cellError(row, column, "the column has times both with and without a zone", "write them all alike")
		}
		stamps = append(stamps, stamped{s, row})
	}
	return stamps, nil
}

func (t *Table) newTimeColumn(stamps []stamped, column int) (timeColumn, error) {
	seconds, err := t.settleDates(stamps, column)
	if err != nil {
		return timeColumn{}, err
	}
	unit, first := cmp.Or(t.unit, "seconds"), t.cellText(stamps[0].row, column)
	c := timeColumn{elapsed: slices.Repeat([]float64{math.NaN()}, t.Rows()), reading: fmt.Sprintf("the time since %s, in %s", first, unit)}
	if stamps[0].orders == 0 && passMidnight(seconds) {
		c.reading += ", past midnight where the clock goes back"
	}
	if !slices.ContainsFunc(stamps, func(s stamped) bool { return !s.twoParts }) {
		c.doubt = fmt.Sprintf("%s is read as hours and minutes; for minutes and seconds, write 00:%[1]s", first)
	}
	length := unit.Seconds()
	for k, s := range stamps {
		c.elapsed[s.row] = (float64(seconds[k]) + (s.fraction - stamps[0].fraction)) / length
	}
	return c, nil
}

// settleDates returns the whole seconds since the first stamp, in the one order of day and month
// that fits them all. Several may fit, if they agree.
func (t *Table) settleDates(stamps []stamped, column int) ([]int64, error) {
	var settled []int64
	furthest := 0 // the stamp that stops the order that gets furthest
	for _, o := range []order{yearFirst, dayFirst, monthFirst} {
		seconds := secondsIn(o, stamps)
		furthest = max(furthest, len(seconds))
		switch {
		case len(seconds) < len(stamps):
		case settled == nil:
			settled = seconds
		case !slices.Equal(settled, seconds):
			row := stamps[0].row
			return nil, t.cellError(row, column, fmt.Sprintf("nothing in the column shows which part of %s is the day and which the month", quote(t.cellText(row, column))),
				"save the dates with the year first, as in 2024-04-03")
		}
	}
	if settled == nil {
		row := stamps[furthest].row
		return nil, t.cellError(row, column, quote(t.cellText(row, column))+" is no date, or has its day and month in another order than those above it", "")
	}
	return settled, nil
}

// secondsIn reads stamps in an order, up to the first that it does not fit.
func secondsIn(o order, stamps []stamped) (seconds []int64) {
	start, _ := stamps[0].unix(o)
	for _, s := range stamps {
		unix, exists := s.unix(o)
		if !exists {
			break
		}
		seconds = append(seconds, unix-start)
	}
	return seconds
}

// passMidnight adds a day wherever clock times go back by half a day or more, provided that they
// go back nowhere else, which would show that they are not in order. It reports whether it added any.
func passMidnight(seconds []int64) bool {
	var midnights []int
	for k := 1; k < len(seconds); k++ {
		switch back := seconds[k-1] - seconds[k]; {
		case back >= secondsPerDay/2 && back < secondsPerDay:
			midnights = append(midnights, k)
		case back > 0:
			return false
		}
	}
	for k := range seconds {
		days, _ := slices.BinarySearch(midnights, k+1)
		seconds[k] += int64(days) * secondsPerDay
	}
	return midnights != nil
}

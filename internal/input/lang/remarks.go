package lang

import (
	"fmt"
	"maps"
	"slices"
)

// remarkOnData adds the notes and warnings about the tables, once all their uses are known.
func (b *builder) remarkOnData() {
	for _, d := range b.datasets {
		b.remarkOnDates(d)
		if d.inTime != nil {
			b.checkTimeColumn(d)
		}
	}
}

func (b *builder) warn(format string, args ...any) {
	b.Warnings = append(b.Warnings, fmt.Sprintf(format, args...))
}

// remarkOnDates says how the dates and clock times of a table were read.
func (b *builder) remarkOnDates(d *dataset) {
	notes := len(b.Notes)
	for _, number := range slices.Sorted(maps.Keys(d.used)) {
		reading, doubt := d.Reading(number)
		if reading != "" {
			b.Notes = append(b.Notes, d.used[number].name+" is "+reading+".")
		}
		if doubt != "" {
			b.warn("in %s, %s", d.used[number].name, doubt)
		}
	}
	if d.unit != "" && len(b.Notes) == notes {
		b.warn(`"in %s" has no effect: the model reads no dates or clock times from %s, and plain numbers stay as they are`, d.unit, d.name)
	}
}

// checkTimeColumn warns if a table is interpolated in time over another column than that of the times.
func (b *builder) checkTimeColumn(d *dataset) {
	times, found := d.TimeColumn(b.time.text)
	if d.times != nil && (!found || times != d.axis.number) {
		times, found = d.times.number, true
	}
	if found && times != d.axis.number {
		b.warn("%s(%s) runs over the first column, %s, but the times seem to be in column %s; write interp(%s, %[1]s, %[2]s)",
			d.inTime.name, b.time.text, d.Label(d.axis.number), d.Label(times), d.numbered(times).name)
	}
}

package papers

import (
	"encoding/csv"
	"fmt"
	"io/fs"
	"math"
	"strconv"
)

// A Case is one line of a table, by the names of the columns.
type Case map[string]string

// Number returns a column's value, or NaN if it holds none.
func (c Case) Number(column string) float64 {
	v, err := strconv.ParseFloat(c[column], 64)
	if err != nil {
		return math.NaN()
	}
	return v
}

// ReadCases returns the lines of a table of reference values.
func ReadCases(folder fs.FS, name string) ([]Case, error) {
	file, err := folder.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	lines, err := csv.NewReader(file).ReadAll()
	if err != nil {
		return nil, fmt.Errorf("table %s: %w", name, err)
	}
	cases := make([]Case, len(lines)-1)
	for k, line := range lines[1:] {
		cases[k] = Case{}
		for i, column := range lines[0] {
			cases[k][column] = line[i]
		}
	}
	return cases, nil
}

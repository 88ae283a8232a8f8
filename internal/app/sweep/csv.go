package sweep

import (
	"io"
	"math"

	"github.com/malm-solver/malm/internal/output/render"
)

// WriteCSV writes a header and a row for each case. It holds no times, so the same
// sweep always gives the same bytes.
func (s *Sweep) WriteCSV(w io.Writer) error {
	sheet, variables := render.NewSheet(w), columnsOf(s.rows)
	figures := s.figures()
	sheet.Text(s.header(figures, variables.names)...).EndRow()
	for point := range s.points() {
		rank := map[int]float64{}
		for k, cases := range s.solutions(point) {
			for _, c := range cases {
				rank[c] = float64(k + 1)
			}
		}
		for c := point * s.Starts; c < (point+1)*s.Starts; c++ {
			s.writeCase(sheet, c, rank, figures, variables)
		}
	}
	return sheet.Close()
}

func (s *Sweep) writeCase(sheet *render.Sheet, c int, rank map[int]float64, figures []figure, variables columns) {
	sheet.Numbers(float64(c + 1))
	for k := range s.Axes {
		value := s.value(c/s.Starts, k)
		if v, ok := number(value); ok {
			sheet.Numbers(v)
		} else {
			sheet.Text(value)
		}
	}
	if s.Starts > 1 {
		solution, ok := rank[c]
		if !ok {
			solution = math.NaN()
		}
		sheet.Numbers(float64(c%s.Starts+1), solution)
	}
	r := s.rows[c]
	values, message := unknowns(len(figures)), ""
	if r != nil {
		for k, f := range figures {
			values[k] = f.of(r)
		}
		message = r.message
	}
	sheet.Text(r.verdict()).Numbers(values...).Numbers(variables.values(r)...).Text(message).EndRow()
}

// figure is a column that sums up a case.
type figure struct {
	name string
	of   func(*row) float64
}

func (s *Sweep) figures() []figure {
	figures := []figure{
		{"objective", func(r *row) float64 { return r.objective }},
		{"iterations", func(r *row) float64 { return float64(r.iterations) }},
		{"violation", func(r *row) float64 { return r.violation }},
		{"residual", func(r *row) float64 { return r.residual }},
	}
	if s.soft() {
		figures = append(figures, figure{"penalty", func(r *row) float64 { return r.penalty }})
	}
	if s.control {
		figures = append(figures, figure{"error_estimate", func(r *row) float64 { return r.costError }})
	}
	return figures
}

// header names the columns. A name of the model's that is taken gets "model." in front.
func (s *Sweep) header(figures []figure, variables []string) []string {
	middle := []string{"status"}
	for _, f := range figures {
		middle = append(middle, f.name)
	}
	if s.Starts > 1 {
		middle = append([]string{"start", "solution"}, middle...)
	}
	taken := map[string]bool{"case": true, "message": true}
	for _, name := range middle {
		taken[name] = true
	}
	for _, a := range s.Axes {
		if a.isOption() {
			taken[a.label()] = true
		}
	}
	free := func(name string) string {
		if taken[name] {
			return "model." + name
		}
		return name
	}
	header := []string{"case"}
	for _, a := range s.Axes {
		if a.isOption() {
			header = append(header, a.label())
		} else {
			header = append(header, free(a.Name))
		}
	}
	header = append(header, middle...)
	for _, name := range variables {
		header = append(header, free(name))
	}
	return append(header, "message")
}

package ampl

type header struct {
	options    []int
	tolerance  float64
	vars, rows int
	flags      int
}

package main

// Both routines have their arguments in R0 to R6, run along v with R7, and along their rows of a with R8 to R11.
var solveArguments = []string{"x", "rows", "m", "a", "stride", "v", "k"}

// alongV emits body for each whole vector of v, and then for an odd last entry. It is
// given the size of its moves, as a letter and in bytes.
func alongV(name string, body func(size string, bytes int)) {
	op("MOVD R5, R7")
	op("LSR $1, R6, R12")
	op("CBZ R12, %s_odd", name)
	label(name + "_pair")
	body("Q", 2*word)
	op("SUBS $1, R12")
	op("BNE %s_pair", name)
	label(name + "_odd")
	op("TBZ $0, R6, %s_even", name)
	body("D", word) // such a load clears the other lane
	label(name + "_even")
}

func subtractDots() {
	begin("subtractDotsNEON", solveArguments...)
	byTiles("dots", "R2", func(name string, height int) {
		for i := range height {
			op("MOVD R3, R%d", 8+i)
			op("ADD R4<<3, R3")
			zero(i)
		}
		alongV(name, func(size string, bytes int) {
			op("FMOV%s.P %d(R7), F8", size, bytes)
			for i := range height {
				op("FMOV%s.P %d(R%d), F%d", size, bytes, 8+i, 4+i)
				op("VFMLA V8.D2, V%d.D2, V%d.D2", 4+i, i)
			}
		})
		for i := range height {
			addPairwise(i, i, i)
			op("MOVW.P 4(R1), R12")
			op("FMOVD (R0)(R12<<3), F8")
			op("FSUBD F%d, F8", i)
			op("FMOVD F8, (R0)(R12<<3)")
		}
	})
}

func subtractRows() {
	begin("subtractRowsNEON", solveArguments...)
	op("MUL R2, R4, R7")
	op("ADD R7<<3, R3")
	op("ADD R2<<2, R1")
	byTiles("rows", "R2", func(name string, height int) {
		for i := range height {
			op("SUB R4<<3, R3")
			op("MOVD R3, R%d", 8+i)
			op("MOVW.W -4(R1), R12")
			op("FMOVD (R0)(R12<<3), F%d", i)
		}
		alongV(name, func(size string, bytes int) {
			op("FMOV%s (R7), F8", size)
			for i := range height {
				op("FMOV%s.P %d(R%d), F%d", size, bytes, 8+i, 4+i)
				subtractByLane(8, 4+i, i)
			}
			op("FMOV%s.P F8, %d(R7)", size, bytes)
		})
	})
}

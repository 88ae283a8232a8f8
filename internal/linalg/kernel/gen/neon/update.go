package main

import "fmt"

const (
	stripWindows = 3 // as in package kernel; a window is two vectors

	// The fields of kernel.strip, in bytes.
	stripCount   = 0
	stripLast    = word
	stripColumns = 2 * word
)

// update sums a tile of the product in up to 24 registers, four rows by six vectors, and then takes it
// from C. V24 to V29 hold a row of the strip, and V30 and V31 entries of a.
func update() {
	// R0 to R8; then R9 to R11 are the windows in C, R12 to R15 the rows of a, and R16 the strip.
	begin("updateNEON", "c", "offset", "rows", "m", "a", "stride", "b", "k", "strip")
	for window := range stripWindows {
		op("MOVD %d(R8), R%d", stripColumns+word*window, 9+window)
		op("ADD R%[1]d<<3, R0, R%[1]d", 9+window)
	}
	op("MOVD %d(R8), R0", stripCount)
	op("MOVD %d(R8), R8", stripLast)
	op("ADD R0<<2, R8")
	op("SUB $4, R8") // the columns of the strip
	for vectors := 1; vectors < 2*stripWindows; vectors++ {
		op("CMP $%d, R8", 2*vectors)
		op("BLE vectors%d", vectors)
	}
	for vectors := 2 * stripWindows; vectors >= 1; vectors-- {
		name := fmt.Sprintf("vectors%d", vectors)
		label(name)
		byTiles(name, "R3", func(name string, height int) {
			multiply(name, height, vectors)
			op("TBNZ $0, R8, %s_odd", name)
			takeTile(height, vectors, "Q")
			op("B %s_taken", name)
			label(name + "_odd")
			takeTile(height, vectors, "D")
			label(name + "_taken")
		})
	}
}

func multiply(name string, height, vectors int) {
	for i := range height {
		op("MOVD R4, R%d", 12+i)
		op("ADD R5<<3, R4")
	}
	for v := range height * vectors {
		zero(v)
	}
	op("MOVD R6, R16")
	op("MOVD R7, R0")
	label(name + "_k")
	windows := (vectors + 1) / 2
	for window := range windows {
		op("FLDPQ %d(R16), (F%d, F%d)", 4*word*window, 24+2*window, 25+2*window)
	}
	op("ADD $%d, R16", 4*word*windows)
	for i := range height {
		op("FMOVD.P %d(R%d), F%d", word, 12+i, 30+i%2)
		for v := range vectors {
			addByLane(i*vectors+v, 24+v, 30+i%2)
		}
	}
	op("SUBS $1, R0")
	op("BNE %s_k", name)
}

// takeTile subtracts the tile from C. The last vector of each row is moved with the given size.
func takeTile(height, vectors int, last string) {
	for i := range height {
		op("MOVW.P 4(R2), R0")
		op("MOVW (R1)(R0<<2), R0")
		for v := range vectors {
			size := "Q"
			if v == vectors-1 {
				size = last
			}
			if v%2 == 0 {
				op("ADD R0<<3, R%d, R16", 9+v/2)
			}
			op("FMOV%s %d(R16), F%d", size, v%2*2*word, 24+v)
			subtract(24+v, 24+v, i*vectors+v)
			op("FMOV%s F%d, %d(R16)", size, 24+v, v%2*2*word)
		}
	}
}

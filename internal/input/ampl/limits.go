package ampl

// Limits on a .nl file. They keep reading within a few gigabytes, and indices within 32 bits.
const (
	maxFileSize = 2 << 30
	// maxResaved is the size up to which a file that fails after its first line is tried again
	// with its characters made plain, which takes several copies of it.
	maxResaved = 64 << 20
	// maxItems bounds each of the counts of variables, rows, objectives and defined
	// variables. A solve takes several hundred bytes for each.
	maxItems = 20_000_000
	// maxNodes bounds the operations and constants, which take 12 bytes each, and the
	// linear terms, which take 16.
	maxNodes = 100_000_000
	// maxNesting bounds the depth of one expression. Writers turn long sums into one
	// operator, so only a chain of products or of plain additions comes near it.
	maxNesting = 2_000_000
	// maxOptions is the most that the first line may list, as in the AMPL Solver Library.
	maxOptions = 9
)

// What reading takes besides the graph's operations, in bytes. A variable's and a row's include a name and a suffix.
const bytesPerVar, bytesPerRow, bytesPerTerm = 64, 96, 16

//go:build !linux

package parallel

// runnable returns how many threads of the whole machine run or wait to, or 0 if that is unknown.
func runnable() int { return 0 }

// lastProcessor returns the highest number of a processor of the whole machine, or 0 if that is unknown.
func lastProcessor() int { return 0 }

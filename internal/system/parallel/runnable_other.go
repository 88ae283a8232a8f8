//go:build !linux

package parallel

// runnable returns how many threads of the whole machine run or wait to, or 0 if that is unknown.
func runnable() int { return 0 }

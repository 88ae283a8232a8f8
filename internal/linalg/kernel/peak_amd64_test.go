//go:build !purego

package kernel

import "time"

func init() { peakRate = measurePeak }

// measurePeak returns the floating-point operations a second of multiply-adds that
// touch no memory: the best of several bursts, so that an interruption cannot lower it.
func measurePeak(s Set) float64 {
	const rounds = 200_000
	peak, best := map[Set]func(int){AVX2: peakAVX2, AVX512: peakAVX512}[s], 0.0
	for range 50 {
		begin := time.Now()
		peak(rounds)
		best = max(best, float64(rounds*heldVectors*2*s.lanes())/time.Since(begin).Seconds())
	}
	return best
}

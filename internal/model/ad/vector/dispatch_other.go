//go:build !amd64 || purego

package vector

import "github.com/malm-solver/malm/internal/model/expr"

// Fill stores x in every entry.
func Fill(dst *Register, x float64, n int) { fillPlain(dst, x, n) }

// Times stores the Product of each pair of entries.
func Times(dst, a, b *Register, n int) { timesPlain(dst, a, b, n) }

// Apply stores a op b, or op(a), for each entry.
func Apply(op expr.Op, dst, a, b *Register, n int) { applyPlain(op, dst, a, b, n) }

//go:build !cgo || !unix

package external

import (
	"errors"

	"github.com/malm-solver/malm/internal/model/expr"
)

const canLoad = false

// entry is a function that a library has offered, of which this build has none.
type entry struct {
	signature
	bind func(name string, arguments []Argument) expr.Function
}

func load(string) (map[string]*entry, error) { return nil, errors.ErrUnsupported }

// Close does nothing, as this build loads no library.
func Close() {}

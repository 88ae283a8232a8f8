package ampl

import (
	"errors"

	"github.com/malm-solver/malm/internal/model"
)

// WriteNL writes a model as a text .nl file, with its names in .row and .col files beside it.
func WriteNL(path string, m *model.Model) error { return errors.ErrUnsupported }

package ampl

import (
	"errors"

	"github.com/malm-solver/malm/internal/model"
)

// Read reads a .nl file, text or binary. A fault in it is a *source.Error.
func Read(path string) (*File, error) { return nil, errors.ErrUnsupported }

// ReadNames names the model's variables and rows from the .col and .row files beside
// the .nl file. Either may be absent or empty.
func (f *File) ReadNames() error { return errors.ErrUnsupported }

// WriteNL writes a model as a text .nl file, with its names in .row and .col files beside it.
func WriteNL(path string, m *model.Model) error { return errors.ErrUnsupported }

package job

import (
	"context"
	"errors"

	"github.com/malm-solver/malm/internal/result"
)

func (j *Job) solveControl(context.Context, Run) (*result.Result, error) {
	return nil, errors.ErrUnsupported
}

package cli

import (
	"github.com/malm-solver/malm/internal/job"
)

type solveCmd struct {
	modelFlags
	solverFlags
}

// Run solves one model.
func (c *solveCmd) Run(s *session) error {
	o, err := c.options()
	if err != nil {
		return err
	}
	spec, err := c.spec(o)
	if err != nil {
		return err
	}
	j, err := job.Load(spec)
	if err != nil {
		return err
	}
	ctx, stop := interruptible()
	defer stop()
	r, err := j.Solve(ctx, job.Run{})
	if err != nil {
		return err
	}
	return exitFor(r.Status)
}

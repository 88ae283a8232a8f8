package cli

import (
	"fmt"

	"github.com/alecthomas/kong"

	"github.com/malm-solver/malm/internal/source"
)

// commands are the subcommands. Each has a method Run(*session) error.
type commands struct {
	Solve solveCmd `cmd:"" help:"Solve a model."`
}

// runCommand parses the arguments as a subcommand with flags, and runs it.
func (s *session) runCommand() error {
	helped := false
	parser, err := kong.New(&commands{},
		kong.Name("malm"),
		kong.Writers(s.stdout, s.stderr),
		kong.Exit(func(int) { helped = true }),
	)
	if err != nil {
		return fmt.Errorf("internal error: %w", err)
	}
	chosen, err := parser.Parse(s.args)
	switch {
	case helped:
		return nil
	case err != nil:
		return &source.Error{Msg: err.Error(), Hint: "see malm --help"}
	}
	return chosen.Run(s)
}

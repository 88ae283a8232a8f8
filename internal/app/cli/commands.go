package cli

import (
	"cmp"
	"fmt"
	"os"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/malm-solver/malm/internal/app/modelfile"
	"github.com/malm-solver/malm/internal/system/source"
)

// commands are the subcommands. Each has a method Run(*session) error.
type commands struct {
	Solve    solveCmd    `cmd:"" help:"Solve a model."`
	Check    checkCmd    `cmd:"" help:"Look for mistakes in a model."`
	Sweep    sweepCmd    `cmd:"" help:"Solve a model for many values, options or starting points."`
	Export   exportCmd   `cmd:"" help:"Write a model as a .nl file, for another solver."`
	Examples examplesCmd `cmd:"" help:"List the bundled models, or write one out."`
}

const description = `Malm solves nonlinear optimisation and optimal control problems, also with redundant, surplus or contradictory constraints.

Try a bundled model, then make it your own:

	malm solve example:rocket --html rocket.html
	malm examples rocket
	malm solve rocket.malm --csv rocket.csv

A model is a few lines of text:

	var x >= 0 guess 1
	var y
	minimize (x - 2)^2 + y^2
	circle: x^2 + y^2 = 1

Pyomo, JuMP, AMPL and CasADi run malm in place of Ipopt:

	malm model.nl -AMPL tol=1e-6     solve, and write model.sol
	malm -=                          list the options
	malm --version`

// commandNames returns the words that start a subcommand, without the cost of a parser.
func commandNames() []string {
	names := []string{"help"}
	for field := range reflect.TypeFor[commands]().Fields() {
		names = append(names, strings.ToLower(field.Name))
	}
	return names
}

// runCommand parses the arguments as a subcommand with flags, and runs it.
func (s *session) runCommand() error {
	args := s.args
	switch {
	case len(args) == 0:
		args = []string{"--help"}
	case args[0] == "help":
		args = append(slices.Clone(args[1:]), "--help")
	case !strings.HasPrefix(args[0], "-") && !slices.Contains(commandNames(), args[0]):
		return unknownCommand(args[0])
	}
	helped := false
	parser, err := kong.New(&commands{},
		kong.Name("malm"),
		kong.Description(description),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true, WrapUpperBound: 100}),
		kong.Writers(s.stdout, s.stderr),
		kong.Exit(func(int) { helped = true }),
	)
	if err != nil {
		return fmt.Errorf("internal error: %w", err)
	}
	chosen, err := parser.Parse(attachNegatives(args))
	switch {
	case helped:
		return nil
	case err != nil && strings.HasPrefix(args[0], "-"):
		return &source.Error{Msg: err.Error(), Hint: "the command comes first; see malm --help"}
	case err != nil:
		return &source.Error{Msg: err.Error(), Hint: "see malm " + args[0] + " --help"}
	}
	return chosen.Run(s)
}

// attachNegatives turns "--tol -1" into "--tol=-1". The parser would take the number for
// a flag, and hide what is wrong with it. What follows "--" is left alone.
func attachNegatives(args []string) (joined []string) {
	for i, arg := range args {
		if arg == "--" {
			return append(joined, args[i:]...)
		}
		_, err := strconv.ParseFloat(arg, 64)
		if last := len(joined) - 1; err == nil && arg[0] == '-' && last >= 0 && strings.HasPrefix(joined[last], "--") && !strings.Contains(joined[last], "=") {
			joined[last] += "=" + arg
		} else {
			joined = append(joined, arg)
		}
	}
	return joined
}

func unknownCommand(word string) error {
	hint := cmp.Or(source.DidYouMean(word, commandNames()), "see malm --help")
	if info, err := os.Stat(word); err == nil && !info.IsDir() || strings.HasPrefix(word, modelfile.ExamplePrefix) {
		hint = "to solve it: malm solve " + word
	}
	return &source.Error{Msg: fmt.Sprintf("unknown command %q", word), Hint: hint}
}

package cli

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/malm-solver/malm/internal/app/modelfile"
	"github.com/malm-solver/malm/internal/input/options"
	"github.com/malm-solver/malm/internal/system/version"
)

// call is a command line in the convention of AMPL solvers:
//
//	malm [-s] [-oFILE] [-e] [--] STUB[.nl] [-AMPL] [key=value]...
type call struct {
	model, sol  string // sol is where the answer goes, if it is written
	writeSol    bool
	byClient    bool // -AMPL: the client shows the outcome
	assignments []string
}

// isSolverCall reports whether the arguments are in that convention, and not a subcommand.
func (s *session) isSolverCall() bool {
	if len(s.args) == 0 {
		return false
	}
	first := s.args[0]
	switch {
	case len(s.args) > 1 && isAMPLFlag(s.args[1]):
		return true
	case first == "-h" || first == "--help" || slices.Contains(commandNames(), first):
		return false
	case first == "--" || first == "--version" || isPrintOptions(first) || modelfile.IsNL(first):
		return true
	case strings.HasPrefix(first, "-"):
		return !strings.HasPrefix(first, "--")
	}
	_, err := os.Stat(first + ".nl")
	return err == nil
}

func isAMPLFlag(arg string) bool { return strings.HasPrefix(arg, "-AMPL") }

// isPrintOptions reports whether arg is Ipopt's request for its options, which may name a format.
func isPrintOptions(arg string) bool {
	flag, _, _ := strings.Cut(arg, "=")
	return flag == "--print-options"
}

// parseCall reads the command line. It answers the flags that only ask a question, and
// then returns no call.
func (s *session) parseCall() (*call, error) {
	c, args := &call{}, s.args
	for len(args) > 0 && strings.HasPrefix(args[0], "-") {
		flag := args[0]
		if args = args[1:]; flag == "--" {
			break
		}
		switch {
		case flag == "-v" || flag == "--version":
			fmt.Fprintln(s.stdout, s.identity())
			return nil, nil
		case flag == "-=" || isPrintOptions(flag):
			s.listOptions()
			return nil, nil
		case flag == "-?":
			fmt.Fprint(s.stdout, callUsage)
			return nil, nil
		case flag == "-e": // assignments are never echoed
		case flag == "-s":
			c.writeSol = true
		case flag == "-o" && len(args) > 0:
			c.writeSol, c.sol, args = true, args[0], args[1:]
		case strings.HasPrefix(flag, "-o"):
			c.writeSol, c.sol = true, flag[len("-o"):]
		case isAMPLFlag(flag):
			return nil, errors.New("-AMPL goes after the model, as in: malm model.nl -AMPL")
		default:
			return nil, fmt.Errorf("unknown flag %q; see malm --help", flag)
		}
	}
	if len(args) == 0 {
		return nil, errors.New("no model was named; see malm -?")
	}
	c.assignments = args[1:]
	if len(c.assignments) > 0 && isAMPLFlag(c.assignments[0]) {
		c.writeSol, c.byClient, c.assignments = true, true, c.assignments[1:]
	}
	if !c.byClient && slices.ContainsFunc(c.assignments, func(arg string) bool { return strings.HasPrefix(arg, "--") }) {
		return nil, fmt.Errorf("this form takes key=value, not flags; try: malm solve %s", strings.Join(args, " "))
	}
	return c, c.nameFiles(args[0])
}

// nameFiles derives the files from the stub, which may have dots of its own.
func (c *call) nameFiles(stub string) error {
	c.model = stub + ".nl"
	if _, err := os.Stat(c.model); err != nil {
		switch extension := filepath.Ext(stub); {
		case modelfile.IsNL(stub):
			c.model, stub = stub, strings.TrimSuffix(stub, extension)
		case extension == ".malm":
			return fmt.Errorf("this form takes only .nl files; try: malm solve %s", stub)
		}
	}
	if c.sol == "" {
		c.sol = stub + ".sol"
	}
	return nil
}

// name returns the name that the command was called by, such as that of a link.
func (s *session) name() string {
	name := filepath.Base(s.program)
	if extension := filepath.Ext(name); strings.EqualFold(extension, ".exe") {
		return strings.TrimSuffix(name, extension)
	}
	return name
}

func (s *session) standsForIpopt() bool {
	return strings.EqualFold(s.name(), "ipopt") || strings.EqualFold(s.name(), "ipopt_sens")
}

// ipoptInterface is the release of Ipopt whose options and answers malm follows.
const ipoptInterface = "3.14.15"

// identity returns the answer to -v. Pyomo's newer interface insists that it begins with
// "ipopt" and a version.
func (s *session) identity() string {
	own := fmt.Sprintf("malm %s (%s/%s)", version.String(), runtime.GOOS, runtime.GOARCH)
	if s.standsForIpopt() {
		return "Ipopt " + ipoptInterface + " interface; the solver is " + own
	}
	return own
}

// callOptions gathers the options in Ipopt's order: arguments beat the environment,
// and the option file beats both.
func (s *session) callOptions(c *call) (o options.Options, err error) {
	variables, manner := []string{"malm_options"}, options.AsSolver
	if s.standsForIpopt() {
		variables, manner = []string{"ipopt_options", "malm_options"}, options.AsIpopt
	}
	if !strings.EqualFold(s.name(), "ipopt") && s.name() != "malm" {
		variables = append(variables, s.name()+"_options")
	}
	for _, variable := range variables {
		if err = o.SetText(variable, os.Getenv(variable)); err != nil {
			return o, err
		}
	}
	if err = o.SetArgs(c.assignments); err != nil {
		return o, err
	}
	err = o.ReadFile(manner)
	return o, err
}

func (s *session) listOptions() {
	for _, option := range options.Describe() {
		fmt.Fprintf(s.stdout, "%-27s %s (%s; default %s)\n", option.Name, option.Meaning, option.Values, option.Default)
	}
}

const callUsage = `Usage: malm [flags] STUB[.nl] [-AMPL] [key=value]...

Solves STUB.nl as an AMPL solver does. With -AMPL the answer goes to STUB.sol.
Options also come from the variable malm_options and from option_file_name=FILE.

  -s      write STUB.sol without -AMPL
  -oFILE  write the answer to FILE
  -=      list the options, as --print-options does too
  -v      print the version
  -e      accepted; assignments are never echoed
  --      end of flags

For the other commands, see malm --help.
`

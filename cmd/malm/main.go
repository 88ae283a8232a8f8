// Malm solves nonlinear optimisation and optimal control problems. See malm --help.
package main

import (
	"os"

	"github.com/malm-solver/malm/internal/app/cli"
)

func main() { os.Exit(cli.Main(os.Args, os.Stdout, os.Stderr)) }

// Malm solves nonlinear optimisation and optimal control problems. See malm --help.
//
//go:debug decoratemappings=0
//go:debug updatemaxprocs=0
package main

import (
	"os"

	"github.com/malm-solver/malm/internal/app/cli"
	_ "github.com/malm-solver/malm/internal/system/launch" // a quicker start
)

func main() { os.Exit(cli.Main(os.Args, os.Stdout, os.Stderr)) }

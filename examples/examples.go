// Package examples holds the models that are built into the malm command.
package examples

import "embed"

// Files are the models, and the tables that they read.
//
//go:embed *.malm *.csv
var Files embed.FS

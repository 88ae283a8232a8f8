package control

// Trajectory holds the states, controls and costates as functions of time.
// Variables are numbered as in Problem.Variables.
type Trajectory struct{}

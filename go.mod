module github.com/malm-solver/malm

go 1.26

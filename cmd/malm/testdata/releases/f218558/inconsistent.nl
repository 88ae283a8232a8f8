g3 1 1 0	# written by malm
 3 3 1 0 3	# variables, rows, objectives, ranges, equations
 0 0 0 0 0 0	# nonlinear rows, objectives; complementary rows: linear, nonlinear
 0 0	# network rows
 0 0 0	# nonlinear variables in rows, objectives, both
 0 0 0 1	# network variables, functions, arithmetic, flags
 0 0 0 0 0	# discrete variables
 5 0	# entries of the Jacobian, of the gradient
 10 6	# longest names of rows, of variables
 0 0 0 0 0	# defined variables in both, rows, objectives
C0
n0
C1
n0
C2
n0
O0 0
n0
x3
0 0
1 0
2 0
r
4 0
4 100
4 60
b
1 30
1 30
1 30
k2
2
4
J0 3
0 1
1 -1
2 -1
J1 1
0 1
J2 1
1 1

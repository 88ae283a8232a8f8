g3 1 1 0	# written by malm
 7 3 1 0 2	# variables, rows, objectives, ranges, equations
 1 1 0 0 0 0	# nonlinear rows, objectives; complementary rows: linear, nonlinear
 0 0	# network rows
 2 7 2	# nonlinear variables in rows, objectives, both
 0 0 0 1	# network variables, functions, arithmetic, flags
 0 0 0 0 0	# discrete variables
 6 7	# entries of the Jacobian, of the gradient
 9 17	# longest names of rows, of variables
 0 0 0 0 0	# defined variables in both, rows, objectives
C0
o2
o2
n3.141592653589793
o5
v0
n2
v1
C1
n0
C2
n0
O0 0
o54
6
o2
o2
n6.283185307179586
v0
o0
v0
v1
o2
n4
o5
o1
o5
v2
n2
n1
n2
o5
v3
n2
o5
v4
n2
o2
n0.5
o5
v5
n2
o2
n0.5
o5
v6
n2
x7
0 0.5
1 1
2 1
3 0
4 0
5 0
6 0
r
2 10
4 1
4 2
b
0 0.1 1
3
3
3
3
3
3
k6
1
2
2
3
4
5
J0 2
0 0
1 0
J1 2
3 1
5 0.7071067811865476
J2 2
4 1
6 0.7071067811865476
G0 7
0 0
1 0
2 1
3 0
4 0
5 0
6 0

A spike in a table
v1 in 0 pwl(0 0 10m 5)
b1 0 o i=pwl(v(in), 0,0, 2.2,0, 2.205,1m, 2.21,0, 5,0)
c1 o 0 10n
r1 o 0 1g
.tran 1m 10m
.measure tran vo max v(o)
* closed form: vo=1
.end

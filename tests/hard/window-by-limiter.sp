A narrow triangle cut from a ramp by a limiter
v1 in 0 pwl(0 0 10m 5)
b1 0 o i=1m*max(0, 1-abs(v(in)-1.7)*200)
c1 o 0 10n
r1 o 0 1g
.tran 1m 10m
.measure tran vo max v(o)
* closed form: vo=1
.end

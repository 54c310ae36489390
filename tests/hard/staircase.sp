A quantiser on a ramp, integrated
v1 in 0 pwl(0 0 1m 1)
b1 0 o i=1m*(16*v(in)-floor(16*v(in)))*(v(in)<0.97)
c1 o 0 1u
r1 o 0 1g
.tran 0.5m 1m
.measure tran vo max v(o)
* closed form: vo=0.4772
.end

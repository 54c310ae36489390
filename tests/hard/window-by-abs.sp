A window of 4 mV on a ramp, written with abs
v1 in 0 pwl(0 0 10m 5)
b1 0 o i=abs(v(in)-3.1)<2m ? 1m : 0
c1 o 0 10n
r1 o 0 1g
.tran 1m 10m
.measure tran vo max v(o)
* closed form: vo=0.8
.end

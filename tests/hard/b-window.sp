Window comparator on a slow ramp, charging a capacitor
v1 in 0 pwl(0 0 10m 5)
b1 0 o i=(v(in)>2.5 && v(in)<2.55) ? 1m : 0
c1 o 0 100n
r1 o 0 1meg
.tran 10u 10m
.measure tran vo max v(o)
* ngspice, at tight settings: vo=0.999007
.end

A picosecond's time constant after three seconds
v1 in 0 pwl(0 0 3 0 3.000000000001 1)
r1 in a 100
c1 a 0 50f
.tran 10m 5
.measure tran td trig v(in) val=0.5 rise=1 targ v(a) val=0.5 rise=1
* closed form: td=3.47407e-12
.end

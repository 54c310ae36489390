A slow ramp trips a switch, which starts gates that take picoseconds
.model fast sw(vt=0.5 ron=1k roff=1e12)
vr r 0 pwl(0 0 1 1)
v1 s 0 1
s1 s a r 0 fast
c1 a 0 10f
r0 a 0 1g
e1 b 0 a 0 1
r2 b c 1k
c2 c 0 10f
.tran 10m 1
.measure tran td trig v(a) val=0.5 rise=1 targ v(c) val=0.5 rise=1
* closed form: td=9.8520e-12
.end

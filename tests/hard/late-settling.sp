A step after a second, and its tail a few microseconds later
v1 in 0 pulse(0 2 1 10n)
r1 in a 1k
c1 a 0 1n
.tran 1m 2
.measure tran tail trig v(in) val=1 rise=1 targ v(a) val=1.9998 rise=1
.measure tran half trig v(in) val=1 rise=1 targ v(a) val=1 rise=1
* closed form: tail=9.21034e-06 half=6.93151e-07
.end

Two transistors that take turns, slightly unlike
.include models.inc
vcc vcc 0 pwl(0 0 10u 5)
r1 vcc c1 1k
r2 vcc c2 1k
r3 vcc b1 22k
r4 vcc b2 27k
c1 c1 b2 4.7n
c2 c2 b1 4.7n
q1 c1 b1 0 qn
q2 c2 b2 0 qn
.tran 10u 2m
.measure tran per trig v(c1) val=2.5 td=0.5m rise=1 targ v(c1) val=2.5 td=0.5m rise=6
.measure tran low min v(b1) from=1m
* ngspice at steps of 5n: per=0.000842045 low=-4.22629
.end

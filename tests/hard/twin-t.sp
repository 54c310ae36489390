A twin-T oscillator that a 1 uV offset starts
.include models.inc
x1 p n o opamp
vp p 0 pwl(0 0 10u 1u)
r1 o a 10k
r2 a n 10k
c3 a 0 20n
c1 o b 10n
c2 b n 10n
r3 b 0 4k
.tran 100u 60m
.measure tran start when v(o)=1 rise=1
.measure tran per trig v(o) val=0 td=50m rise=1 targ v(o) val=0 td=50m rise=6
* ngspice at steps of 200n: start=0.0226621 per=0.00368442
.end

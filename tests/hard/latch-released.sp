A latch that is shorted, and let go with 100 uV across it
.include models.inc
vdd vdd 0 1.8
x1 a b vdd inv
x2 b a vdd inv
c1 a 0 30f
c2 b 0 30f
.model eq sw(vt=0.5 ron=100 roff=1e12)
s1 a b g 0 eq
i1 b a 1u
vg g 0 pwl(0 1 5n 1 5.01n 0)
.tran 0.2n 10n
.measure tran td trig v(g) val=0.5 fall=1 targ v(a) val=1.6 rise=1
* ngspice at steps of 0.3p: td=4.6183e-10
.end

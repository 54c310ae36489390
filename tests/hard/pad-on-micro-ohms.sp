A pad of micro-ohm resistors and capacitors that depend on their voltage
.include models.inc
vdd vdd 0 3.3
vin in 0 pulse(0 3.3 1n 0.2n 0.2n 4n 10n)
r1 vdd v1 10u
r2 v1 v2 10u
vm v2 v3 0
r3 v3 v4 10u
r4 in p1 50
r5 p1 p2 10u
r6 p2 pad 10u
c1 pad v4 c='1p/sqrt(1+abs(v(pad,v4))/0.8)'
c2 pad 0 c='2p*(1+0.2*tanh(v(pad)-1))'
c3 v4 0 c='5p*(1+0.1*tanh(v(v4)))'
d1 pad v4 dsig
d2 0 pad dsig
bl v2 0 i=1n*v(v2)*v(v2)+1e-3*i(vm)
.tran 0.1n 10n
.measure tran td trig v(in) val=1.65 rise=1 targ v(pad) val=1.65 rise=1
* ngspice, with milliohms for the micro-ohms: td=2.36764e-10
.end

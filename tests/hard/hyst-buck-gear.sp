Hysteretic buck converter, with method=gear
.model dsch d(is=30u rs=0.05 n=1.37 cjo=190p m=0.3)
.model sw sw(vt=0 vh=0.01 ron=0.05 roff=1meg)
vin in 0 12
vref r 0 pwl(0 0 100u 3.3)
s1 in sw r o sw
d1 0 sw dsch
l1 sw o 10u
c1 o e 47u
re e 0 30m
rl o 0 2
.option method=gear
.tran 20n 400u
.measure tran per trig v(sw) val=6 td=300u rise=1 targ v(sw) val=6 td=300u rise=11
.measure tran ripple pp v(o) from=350u to=400u
* ngspice, at tight settings: per=2.57596e-05 ripple=0.0200091
.end

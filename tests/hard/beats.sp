Two tanks that trade their energy
l1 a 0 10u
c1 a 0 1n
l2 b 0 10u
c2 b 0 1n
k1 l1 l2 0.01
r1 a 0 200k
r2 b 0 200k
.ic v(a)=1
.tran 1u 150u uic
.measure tran first pp v(a) from=140u to=141u
.measure tran second pp v(b) from=140u to=141u
* ngspice at steps of 0.2n: first=1.04896 second=0.963159
.end

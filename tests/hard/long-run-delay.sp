Three gates' delay in a run of a second
.include models.inc
vdd vdd 0 1.8
vin n0 0 pulse(0 1.8 0.5 50p 50p 1 2)
x1 n0 n1 vdd inv
x2 n1 n2 vdd inv
x3 n2 n3 vdd inv
c3 n3 0 10f
.tran 1m 1
.measure tran td trig v(n0) val=0.9 rise=1 targ v(n3) val=0.9 fall=1
* ngspice, with the edge at 1 ns in a run of 2 ns: td=1.21425e-10
.end

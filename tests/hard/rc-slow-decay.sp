A tail that decays over four decades
v1 in 0 pulse(5 0 1m 1u 1u 1 2)
r1 in a 1k
c1 a 0 1u
.tran 20u 20m
.measure tran t1 when v(a)=5m fall=1
.measure tran v10 find v(a) at=11m
* ngspice, at tight settings: t1=0.00790825 v10=0.000227112
.end

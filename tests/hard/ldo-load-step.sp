A regulator's millivolts of droop and its recovery
.include models.inc
vin in 0 5
vr r 0 1.25
x1 fb r g ota gbw=300k
rb g b 2k
q1 o b in qp
r1 o fb 16k
r2 fb 0 10k
c1 o e 4.7u
re e 0 0.4
rl o 0 330
il o 0 pulse(0 5m 200u 1u 1u 200u 1)
.nodeset v(g)=4.2 v(o)=3.25
.tran 2u 600u
.measure tran droop pp v(o) from=190u to=390u
.measure tran back trig at=200u targ v(o) val=3.2497 td=202u rise=1
* ngspice at steps of 1n: droop=0.0188911 back=3.42124e-05
.end

Precision rectifier; op-amp as gain, limiter and pole
.model d4148 d(is=2.52n rs=0.568 n=1.752 cjo=4p m=0.4 tt=20n bv=100)
.subckt oa p n o
e1 a 0 p n 1e5
r1 a x 1k
c1 x 0 15.9u
b1 y 0 v=12*tanh(v(x)/12)
ro y o 50
.ends
vin in 0 sin(0 0.2 2k)
r1 in n 10k
x1 0 n a oa
d1 n a d4148
d2 a o d4148
r2 o n 10k
.tran 1u 2m
.measure tran vavg avg v(o) from=1m to=2m
.measure tran vpk max v(o) from=1m to=2m
* ngspice, at tight settings: vavg=0.0634424 vpk=0.19996
.end

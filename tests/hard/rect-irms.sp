Peak rectifier: the current that the source gives
.model dpwr d(is=7n rs=0.034 n=1.8 cjo=10p tt=100n bv=1000)
v1 in 0 sin(0 325 50)
rs in a 0.5
d1 a o dpwr
c1 o 0 100u
r1 o 0 100k
.tran 20u 200m
.measure tran ripple pp v(o) from=160m to=200m
.measure tran ipk min i(v1) from=160m to=200m
.measure tran iavg avg i(v1) from=160m to=200m
.measure tran irms rms i(v1) from=160m to=200m
* ngspice, at tight settings: ripple=0.63604 ipk=-0.353415 iavg=-0.00323869 irms=0.0295028
.end

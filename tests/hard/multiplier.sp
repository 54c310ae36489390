A Cockcroft-Walton ladder, whose diodes conduct only at the peaks
.include models.inc
v1 in 0 sin(0 500 400)
rs in p0 20
c1 p0 p1 1u
d1 0 p1 dpwr
d2 p1 q1 dpwr
c2 q1 0 1u
c3 p1 p2 1u
d3 q1 p2 dpwr
d4 p2 q2 dpwr
c4 q2 q1 1u
rl q2 0 20meg
.tran 200u 200m
.measure tran vo avg v(q2) from=195m to=200m
.measure tran ripple pp v(q2) from=195m to=200m
.measure tran ipk min i(v1) from=195m to=200m
* ngspice at steps of 1u: vo=1995 ripple=0.744914 ipk=-0.0169878
.end

A peak detector on a decaying burst, beside a kilovolt
.include models.inc
vh h 0 pulse(0 1000 5u 1u 1u 20u 50u)
rh h in 1g
v1 s 0 sin(0 0.6 500k 10u 2e4)
rs s in 100
d1 in o dsig
c1 o 0 470p
r1 o 0 10meg
.tran 1u 200u
.measure tran top max v(o)
.measure tran held find v(o) at=190u
* ngspice at steps of 2n: top=0.161524 held=0.153723
.end

A Dickson pump of diode-connected transistors
.include models.inc
vdd vdd 0 1.8
v1 p1 0 pulse(0 1.8 0 1n 1n 9n 20n)
v2 p2 0 pulse(1.8 0 0 1n 1n 9n 20n)
m1 vdd vdd n1 0 nch l=0.5u w=10u
m2 n1 n1 n2 0 nch l=0.5u w=10u
m3 n2 n2 n3 0 nch l=0.5u w=10u
m4 n3 n3 o 0 nch l=0.5u w=10u
c1 n1 p1 1p
c2 n2 p2 1p
c3 n3 p1 1p
co o 0 3p
rl o 0 2meg
.tran 2n 2u
.measure tran vo avg v(o) from=1.9u to=2u
.measure tran ripple pp v(o) from=1.96u to=2u
.measure tran idd avg i(vdd) from=1.9u to=2u
* ngspice at steps of 20p: vo=4.13754 ripple=0.0102629 idd=-2.08865e-06
.end

A boost converter whose inductor runs dry and rings
.include models.inc
vin in 0 5
vg g 0 pulse(0 1 0 10n 10n 1.2u 5u)
l1 in a 22u
ra a sw 0.2
rp in sw 5k
s1 sw 0 g 0 sw
d1 sw o dsch
c1 o 0 2.2u
rl o 0 300
.tran 100n 600u
.measure tran vo avg v(o) from=590u to=600u
.measure tran ripple pp v(o) from=595u to=600u
.measure tran iin avg i(vin) from=590u to=600u
* ngspice at steps of 1n: vo=9.55511 ripple=0.0590906 iin=-0.0666306
.end

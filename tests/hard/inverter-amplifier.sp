An inverter biased by a resistor after its supply rises, with a millivolt on it
.include models.inc
vdd vdd 0 pwl(0 0 10n 1.8)
x1 g o vdd inv w=4u
rf g o 200k
ci in g 1p
cl o 0 200f
vin in 0 sin(0 0.5m 5meg 2u)
.tran 10n 4u
.measure tran vpp pp v(o) from=3.6u to=4u
* ngspice at steps of 0.2n: vpp=0.00574752
.end

The short-circuit charge of three inverters with a slow input
.include models.inc
vdd vdd 0 1.8
vin in 0 pulse(0 1.8 10n 200n 200n 100n 1u)
x1 in a vdd inv
x2 a b vdd inv w=4u
x3 b c vdd inv w=16u
.tran 0.5n 1u
.measure tran q integ i(vdd) from=0 to=1u
.measure tran ipk min i(vdd)
* ngspice at steps of 5p: q=-5.92536e-12 ipk=-0.00170852
.end

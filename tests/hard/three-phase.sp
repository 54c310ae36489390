A three-phase bridge with a light load
.include models.inc
va a0 0 sin(0 325 50 0 0 0)
vb b0 0 sin(0 325 50 0 0 120)
vc c0 0 sin(0 325 50 0 0 240)
ra a0 a 0.3
rb b0 b 0.3
rc c0 c 0.3
d1 a p dpwr
d2 b p dpwr
d3 c p dpwr
d4 n a dpwr
d5 n b dpwr
d6 n c dpwr
c1 p n 470u
rl p n 20k
rn n 0 1meg
eo o 0 p n 1
.tran 1m 200m
.measure tran ripple pp v(o) from=180m to=200m
.measure tran irms rms i(va) from=180m to=200m
* ngspice at steps of 1u: ripple=0.180031 irms=0.0862096
.end

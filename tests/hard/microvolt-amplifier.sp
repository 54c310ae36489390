Twenty microvolts through two stages, after the supply has come up
.include models.inc
vcc vcc 0 pwl(0 0 100u 9)
vin in 0 sin(0 20u 20k 6m)
ci in b1 10n
r1 vcc b1 68k
r2 b1 0 15k
q1 c1 b1 e1 qn
rc1 vcc c1 5.6k
re1 e1 0 1.2k
ce1 e1 0 220n
q2 c2 c1 e2 qp
re2 vcc e2 2.2k
rc2 c2 0 2.7k
.tran 5u 7m
.measure tran vpp pp v(c2) from=6.9m to=7m
* ngspice at steps of 20n: vpp=0.00470845
.end

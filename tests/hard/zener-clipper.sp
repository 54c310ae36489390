Crests that just reach a zener's knee
.include models.inc
v1 in 0 sin(0 6.3 1k)
r1 in a 100
d1 0 m dzen
d2 a m dsig
r2 m 0 1meg
v2 k 0 sin(0 6.4 1.3k)
r3 k z 100
d3 0 z dzen
.tran 0.5m 10m
.measure tran top max v(z) from=5m
.measure tran knee min i(v2) from=5m
* ngspice at steps of 20n: top=6.22052 knee=-0.00179481
.end

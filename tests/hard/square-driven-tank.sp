A tank of Q 150 beside the third harmonic of a square wave
v1 in 0 pulse(-1 1 0 10n 10n 1.485u 2.99u)
r1 in a 0.6667
l1 a b 15.9155u
c1 b 0 1.59155n
.tran 100n 300u
.measure tran amp pp v(b) from=297u to=300u
* ngspice at steps of 0.5n: amp=92.1395
.end

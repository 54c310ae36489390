Active band-pass of Q 50, driven beside its peak
.subckt oa p n o params: gbw=1meg
g1 0 x p n 1m
r1 x 0 100meg
c1 x 0 {1m/6.2832/gbw}
e1 y 0 x 0 1
ro y o 50
.ends
vin in 0 sin(0 10m 1005)
r1 in n1 10k
rq n1 bp 500k
c1 n1 bp 15.915n
x1 0 n1 bp oa gbw=10meg
r2 bp n2 10k
c2 n2 lp 15.915n
x2 0 n2 lp oa gbw=10meg
r3 lp n3 10k
r4 n3 iv 10k
x3 0 n3 iv oa gbw=10meg
r5 iv n1 10k
.tran 10u 100m
.measure tran amp pp v(bp) from=98m to=100m
* ngspice, at tight settings: amp=0.905151
.end

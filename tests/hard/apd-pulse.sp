Photodiode with its 200 V bias ramped up, then a 1 uA pulse
.subckt oa p n o params: gbw=1meg
g1 0 x p n 1m
r1 x 0 100meg
c1 x 0 {1m/6.2832/gbw}
e1 y 0 x 0 1
ro y o 50
.ends
vb b0 0 pwl(0 0 10u 200)
rb b0 b 1k
cb b 0 1n
cd b n 2p
ip b n pulse(0 1u 60u 10n 10n 3u 1)
rf n o 100k
cf n o 0.3p
x1 0 n o oa gbw=10meg
.tran 10n 70u
.measure tran vpk min v(o) from=59u to=70u
.measure tran tr trig v(o) val=-0.01 td=59u fall=1 targ v(o) val=-0.09 td=59u fall=1
* ngspice, at tight settings: vpk=-0.127287 tr=8.69078e-08
.end

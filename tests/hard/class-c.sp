A transistor that conducts only at the crests, into a tank
.include models.inc
vcc vcc 0 12
vin b 0 sin(0 0.78 1meg)
q1 c b e qn
re e 0 2
l1 vcc c 10u
c1 vcc c 2.53n
rl vcc c 2k
.tran 100n 60u
.measure tran amp pp v(c) from=58u to=60u
.measure tran idc avg i(vcc) from=50u to=60u
* ngspice at steps of 0.1n: amp=15.0033 idc=-0.00192844
.end

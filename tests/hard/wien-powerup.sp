Wien oscillator on one supply that ramps up
.model d4148 d(is=2.52n rs=0.568 n=1.752 cjo=4p m=0.4 tt=20n bv=100)
.subckt oa p n o params: gbw=1meg
g1 0 x p n 1m
r1 x 0 100meg
c1 x 0 {1m/6.2832/gbw}
e1 y 0 x 0 1
ro y o 50
.ends
vcc vcc 0 pwl(0 0 20m 12)
e1 m 0 vcc 0 0.5
x1 p n o oa
r1 o a 10k
c1 a p 16n
r2 p m 10k
c2 p m 16n
rg n m 10k
rf1 n f 15k
rf2 f o 5.6k
d1 f o d4148
d2 o f d4148
.tran 10u 100m
.measure tran amp pp v(o) from=97m to=100m
.measure tran amp1 pp v(o) from=17m to=18m
* ngspice, at tight settings: amp=4.9339 amp1=0.301905
.end

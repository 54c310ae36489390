Pierce oscillator with a 32 kHz crystal: growth after power-up
.model n nmos(level=1 vto=0.7 kp=50u lambda=0.02)
.model p pmos(level=1 vto=-0.7 kp=20u lambda=0.02)
vdd vdd 0 pwl(0 0 100u 1.8)
mn o i 0 0 n l=2u w=2u
mp o i vdd vdd p l=2u w=5u
rf i o 10meg
c1 i 0 15p
c2 o 0 15p
c0 i o 1.3p
lm i m1 7864
cm m1 m2 3f
rm m2 o 30k
.tran 1u 40m
.measure tran a1 pp v(m1) from=9.9m to=10m
.measure tran a2 pp v(m1) from=39.9m to=40m
.measure tran o2 pp v(o) from=39.9m to=40m
* ngspice, at tight settings: a1=2.01411 a2=19.2058 o2=0.022075
.end

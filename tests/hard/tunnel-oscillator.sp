A cubic negative resistance across a tank, with a coarse print step
b1 a 0 i=-0.4m*v(a)+0.1m*v(a)*v(a)*v(a)
l1 a 0 1u
c1 a 0 1n
r1 a 0 10k
ik 0 a pulse(0 1u 0 5n 5n 20n 1)
.tran 2u 150u
.measure tran start when v(a)=0.5 rise=1
.measure tran amp pp v(a) from=149u to=150u
* ngspice at steps of 0.3n: start=6.6572e-05 amp=4.00018
.end

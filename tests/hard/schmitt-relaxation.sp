A comparator with positive feedback and an RC, from no initial condition
b1 o 0 v=v(p)>v(n) ? 5 : -5
r1 o p 10k
r2 p 0 10k
r3 o n 10k
c1 n 0 10n
.tran 20u 3m
.measure tran per trig v(n) val=0 rise=3 targ v(n) val=0 rise=8
* closed form: per=1.098612e-3
.end

A resonator of Q 200 with no inductor, ringing down
g1 0 a b 0 1m
g2 b 0 a 0 1m
c1 a 0 10n
c2 b 0 10n
r1 a 0 200k
.ic v(a)=1 v(b)=0
.tran 20u 20m uic
.measure tran crest max v(a) from=19.9m to=20m
.measure tran turn when v(a)=0 rise=300
* closed form: crest=6.9051e-3 turn=1.883388e-2
.end

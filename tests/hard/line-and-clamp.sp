A fast edge down a line into a clamp, in a run a thousand times longer
v1 in 0 pulse(0 2 1u 50p 50p 1 2)
rs in a 25
t1 a 0 b 0 z0=50 td=1n
rl b 0 150
.tran 10n 5u
.measure tran first find v(b) at=1.002u
.measure tran second find v(b) at=1.004u
.measure tran td trig v(in) val=1 rise=1 targ v(b) val=1 rise=1
* closed form: first=2 second=1.66667 td=1e-9
.end

A logarithmic amplifier over five decades
.include models.inc
i1 0 n exp(1n 100u 1m 2m 10m 1m)
q1 n 0 o qn
cf n o 100p
x1 0 n o ota
.tran 100u 30m
.measure tran top min v(o)
.measure tran late find v(o) at=20m
* ngspice at steps of 1u: top=-0.601084 late=-0.308642
.end

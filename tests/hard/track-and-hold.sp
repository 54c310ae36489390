The pedestal that a switch leaves, when its gate falls after a long wait
.include models.inc
vin in 0 0.6
vg g 0 pwl(0 1.8 1u 1.8 1.002u 0)
m1 in g h 0 nch l=0.18u w=4u
ch h 0 200f
.tran 10n 2u
.measure tran step find v(in,h) at=1.5u
* ngspice at steps of 0.05n: step=0.0164354
.end

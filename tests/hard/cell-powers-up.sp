A memory cell on a slow supply, with one side a little stronger
.include models.inc
vdd vdd 0 pwl(0 0 20u 1.8)
x1 a b vdd inv w=1u
x2 b a vdd inv w=1.02u
.tran 1u 40u
.measure tran apart find par('abs(v(a)-v(b))') at=39u
.measure tran leaves when par('abs(v(a)-v(b))')=0.5 rise=1
* ngspice at steps of 1n: apart=1.8 leaves=7.72893e-06
.end

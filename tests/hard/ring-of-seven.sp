Seven inverters from their operating point
.include models.inc
vdd vdd 0 1.8
x1 n1 n2 vdd inv
x2 n2 n3 vdd inv
x3 n3 n4 vdd inv
x4 n4 n5 vdd inv
x5 n5 n6 vdd inv
x6 n6 n7 vdd inv
x7 n7 n1 vdd inv
c1 n1 0 20f
ik 0 n1 pulse(0 1n 1p 1p 1p 10p 1)
.tran 0.5n 30n
.measure tran per trig v(n1) val=0.9 td=20n rise=1 targ v(n1) val=0.9 td=20n rise=6
.measure tran irms rms i(vdd) from=20n to=30n
* ngspice at steps of 1p: per=3.23396e-09 irms=0.000337871
.end

Buck converter, open loop
.model sw sw(vt=0.5 vh=0.01 ron=0.02 roff=1meg)
.model dsch d(is=30u rs=0.05 n=1.37 cjo=190p m=0.3)
vin in 0 12
vg g 0 pulse(0 1 0 10n 10n 0.85u 2u)
s1 in sw g 0 sw
d1 0 sw dsch
l1 sw o 10u
c1 o e 22u
re e 0 5m
rl o 0 2.5
.tran 50n 1m
.measure tran vo avg v(o) from=0.98m to=1m
.measure tran ripple pp v(o) from=0.996m to=1m
.measure tran iin avg i(vin) from=0.98m to=1m
* ngspice, at tight settings: vo=4.86536 ripple=0.00726855 iin=-0.837596
.end

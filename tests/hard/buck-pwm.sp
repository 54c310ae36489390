Voltage-mode buck with a behavioural comparator
.model sw sw(vt=0.5 vh=0.01 ron=0.02 roff=1meg)
.model dsch d(is=30u rs=0.05 n=1.37 cjo=190p m=0.3)
vin in 0 12
vr ramp 0 pulse(0 1 0 1.98u 10n 10n 2u)
vref ref 0 pwl(0 0 100u 1)
g1 0 c ref fb 50u
cc c z 3n
rz z 0 2k
ro c 0 10meg
bp g 0 v=v(c)>v(ramp) ? 1 : 0
s1 in sw g 0 sw
d1 0 sw dsch
l1 sw o 10u
c1 o e 22u
re e 0 30m
rl o 0 2
r1 o fb 23k
r2 fb 0 10k
.tran 20n 600u
.measure tran vo avg v(o) from=580u to=600u
.measure tran ripple pp v(o) from=596u to=600u
.measure tran iin avg i(vin) from=580u to=600u
* ngspice, at tight settings: vo=3.32422 ripple=0.238907 iin=-1.06051
.end

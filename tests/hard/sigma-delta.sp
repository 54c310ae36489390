A first-order modulator with a clocked comparator
vin in 0 0.31
vck ck 0 pulse(0 1 0.5u 10n 10n 90n 1u)
g1 0 x in q 10u
cx x 0 100p
rx x 0 1g
bc c 0 v=v(x)>0 ? 1 : 0
.model pass sw(vt=0.5 ron=1k roff=1e12)
vck2 ck2 0 pulse(0 1 0.7u 10n 10n 90n 1u)
s1 c m ck 0 pass
cm m 0 2p
em mb 0 m 0 1
s2 mb q ck2 0 pass
cq q 0 2p
.ic v(x)=0.013
.tran 1u 100u uic
.measure tran mean avg v(q) from=1u to=100u
.measure tran swing pp v(x) from=1u to=100u
* ngspice at steps of 1n: mean=0.31313 swing=0.0978784
.end

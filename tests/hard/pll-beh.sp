Behavioural PLL with a multiplier
vr r 0 sin(0 1 1meg)
bpd pd 0 v=v(r)*v(o)
r1 pd c 10k
c1 c 0 200p
bph 0 ph i=0.98+0.1*v(c)
cph ph 0 1u
rph ph 0 1e12
bo o 0 v=cos(6.283185307*v(ph))
.ic v(ph)=0
.tran 20n 100u uic
.measure tran vc avg v(c) from=90u to=100u
.measure tran ripple pp v(c) from=98u to=100u
.measure tran tlock when v(c)=0.15 rise=1
* ngspice, at tight settings: vc=0.200002 ripple=0.0397903 tlock=4.71369e-06
.end

A two-stage follower whose input starts at a rail, and later carries 2 mV
.include models.inc
vdd vdd 0 1.8
v0 m 0 pwl(0 0 100n 0 200n 0.9)
v1 in m sin(0 2m 2meg 2u)
ib vdd nb 20u
mb nb nb 0 0 nch l=1u w=5u
mt t nb 0 0 nch l=1u w=10u
m1 x o t 0 nch l=0.5u w=10u
m2 g in t 0 nch l=0.5u w=10u
m3 x x vdd vdd pch l=0.5u w=10u
m4 g x vdd vdd pch l=0.5u w=10u
m5 o g vdd vdd pch l=0.5u w=60u
m6 o nb 0 0 nch l=1u w=25u
cc g o 1.5p
cl o 0 2p
.tran 20n 4u
.measure tran vpp pp v(o) from=3u to=4u
.measure tran error pp v(in,o) from=3u to=4u
* ngspice at steps of 0.2n: vpp=0.00401363 error=0.00021307
.end

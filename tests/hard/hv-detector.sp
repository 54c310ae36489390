A small diode detector in the same deck as an 800 V edge
.model d4148 d(is=2.52n rs=0.568 n=1.752 cjo=4p m=0.4 tt=20n bv=100)
vhv hv 0 pulse(0 800 1u 100n 100n 1 2)
rh hv 0 100k
vin in 0 sin(0.3 0.04 100k)
rs in a 50
d1 a o d4148
c1 o 0 1n
r1 o 0 1meg
.tran 0.1u 500u
.measure tran vo avg v(o) from=400u to=500u
.measure tran ripple pp v(o) from=480u to=500u
* ngspice, at tight settings: vo=0.128093 ripple=0.000507722
.end

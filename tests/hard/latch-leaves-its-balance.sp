A latch with no initial condition
* It may fall to either side, but a real one does not stay balanced.
.model n nmos level=1 vto=0.7 kp=100u
.model p pmos level=1 vto=-0.7 kp=40u
vdd vdd 0 5
mp1 a b vdd vdd p w=4u l=1u
mn1 a b 0 0 n w=2u l=1u
mp2 b a vdd vdd p w=4u l=1u
mn2 b a 0 0 n w=2u l=1u
c1 a 0 10f
c2 b 0 11f
.tran 0.1n 20n
.measure tran apart find par('abs(v(a)-v(b))') at=19n
* closed form: apart=5.0
.end

A ring oscillator with no initial condition
.model n nmos level=1 vto=0.5 kp=200u lambda=0.05
.model p pmos level=1 vto=-0.5 kp=80u lambda=0.05
vdd vdd 0 1.8
mp1 b a vdd vdd p w=2u l=1u
mn1 b a 0 0 n w=1u l=1u
c1 b 0 10f
mp2 c b vdd vdd p w=2u l=1u
mn2 c b 0 0 n w=1u l=1u
c2 c 0 11f
mp3 a c vdd vdd p w=2u l=1u
mn3 a c 0 0 n w=1u l=1u
c3 a 0 12f
.tran 10p 100n
.meas tran swing pp v(a) from=80n to=100n
* ngspice, at tight settings: swing=1.726
.end
